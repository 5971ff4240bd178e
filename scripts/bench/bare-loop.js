// The ceiling: what node:net can do when nothing is parsed and the answer is one fixed buffer.
import { readFileSync } from "node:fs";
import { createServer } from "node:net";

const [port, file, closes] = process.argv.slice(2);
const body = readFileSync(file);
const head = `HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n${closes ? "Connection: close\r\n" : ""}\r\n`;
const answer = Buffer.concat([Buffer.from(head), body]);

createServer({ noDelay: true }, (socket) => {
  socket.on("error", () => socket.destroy());
  socket.on("data", () => (closes ? socket.end(answer) : socket.write(answer)));
}).listen({ port: Number(port), host: "127.0.0.1", backlog: 4096 });
