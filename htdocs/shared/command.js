// The port is only known here, in the browser.
const port = location.port || 80;
document.querySelector("pre code").textContent = `PORT=${port} vhostd explain ${location.origin}/`;
