// This file holds the Python module that uWSGI runs. It stands between uWSGI and the user's script, and does there what
// `mod_wsgi` did: it loads the script, shapes `environ`, checks the response, and reports an exception as an error.

/** A response with this header stands for an error of the server's own. The value is the reason, percent-encoded. */
export const FAILURE_FIELD = "vhostd-failure";

export const LOADER = String.raw`
import hashlib, json, os, re, resource, site, sys, threading, traceback, types
from urllib.parse import quote
from wsgiref.util import FileWrapper

with open(os.path.join(os.path.dirname(__file__), "settings.json"), encoding="utf-8") as file:
    SETTINGS = json.load(file)
NAME = re.compile(r"[-!#$%&'*+.^_|~\x600-9A-Za-z]+")
STATUS = re.compile(r"[2-9]\d\d( [\t -~\x80-\xff]*)?")
VALUE = re.compile(r"[\t -~\x80-\xff]*")
modules = {}
loading = threading.Lock()


class ClientLeft(OSError):
    pass


def prepare_process():
    for name in ["UWSGI_RELOADS", "UWSGI_ORIGINAL_PROC_NAME", "LC_CTYPE"]:
        os.environ.pop(name, None)
    os.nice(SETTINGS.get("niceness", 0))
    if "umask" in SETTINGS:
        os.umask(SETTINGS["umask"])
    for name, limit in SETTINGS.get("limits", {}).items():
        if limit:
            resource.setrlimit(getattr(resource, name), (limit, limit))
    sys.argv = ["mod_wsgi"]
    sys.executable = os.path.join(sys.prefix, "bin", "python3")
    # uWSGI puts the working directory on the path. The configured folders go first, with what their .pth files add.
    standard = [folder for folder in sys.path if folder not in ("", ".")]
    sys.path[:] = [SETTINGS["home"]] if "home" in SETTINGS else []
    for folder in SETTINGS.get("pythonPath", []):
        site.addsitedir(folder)
    sys.path += standard


def load(script):
    """Returns a script's module. A script that raises is tried again at the next request."""
    with loading:
        if script not in modules:
            path = script.encode("latin-1")
            # Scripts tell by this prefix that they run in a server.
            module = types.ModuleType("_mod_wsgi_" + hashlib.sha256(path).hexdigest()[:32])
            module.__file__ = os.fsdecode(path)
            sys.modules[module.__name__] = module
            with open(path, "rb") as file:
                exec(compile(file.read(), module.__file__, "exec"), module.__dict__)
            modules[script] = module
        return modules[script]


class Response:
    """Sends a body of unknown length in chunks, so that the server can tell when it breaks off."""

    def __init__(self, start_response):
        self.start_response = start_response
        self.status = self.send = None

    def start(self, status, headers, exc_info=None):
        if exc_info and self.send:
            raise exc_info[1].with_traceback(exc_info[2])
        if not STATUS.fullmatch(status):
            raise ValueError(f"{status!r} is not a status")
        for name, value in headers:
            if not (NAME.fullmatch(name) and VALUE.fullmatch(value)):
                raise ValueError(f"the header {name!r} has a character that is not allowed")
        self.status = status
        self.headers = [(name, value) for name, value in headers if name.lower() != "transfer-encoding"]
        return self.write

    def begin(self, length=None):
        if not self.status:
            raise RuntimeError("the application has not called start_response")
        has_length = any(name.lower() == "content-length" for name, _ in self.headers)
        self.is_chunked = not (has_length or length)
        if not has_length:
            self.headers.append(("Content-Length", str(length)) if length else ("Transfer-Encoding", "chunked"))
        self.send = self.start_response(self.status, self.headers)

    def write(self, data, is_last=False):
        if not isinstance(data, bytes):
            raise TypeError(f"the body must be made of bytes, not of {type(data).__name__}")
        if not (data or is_last):
            return
        if not self.send:
            self.begin(len(data) if is_last else None)
        if self.is_chunked:
            data = (b"%x\r\n%b\r\n" % (len(data), data) if data else b"") + (b"0\r\n\r\n" if is_last else b"")
        try:
            self.send(data)
        except OSError as error:
            raise ClientLeft("the client has left") from error

    def finish(self, body):
        try:
            is_whole = type(body) is list and len(body) == 1
            for data in [] if is_whole else body:
                self.write(data)
            self.write(body[0] if is_whole else b"", is_last=True)
        finally:
            if hasattr(body, "close"):
                body.close()

    def fail(self, status, reason):
        if not self.send:
            self.start(status, [("${FAILURE_FIELD}", quote(reason[:1000], errors="replace"))])
            self.finish([])


def respond(environ, response):
    script, name = SETTINGS["script"], environ["mod_wsgi.callable_object"]
    try:
        application = getattr(modules.get(script) or load(script), name, None)
        if application is None:
            print(f"The script has no application named {name}", file=sys.stderr, flush=True)
            return response.fail("404", f"has no application named {name}")
        response.finish(application(environ, response.start))
    except ClientLeft:
        raise
    except BaseException as error:
        print(traceback.format_exc(), file=sys.stderr, flush=True)
        response.fail("500", f"raised {type(error).__name__}: {error}")


def application(environ, start_response):
    upload = environ["wsgi.input"]
    for name in [name for name in environ if name.startswith(("uwsgi.", "x-wsgiorg."))]:
        del environ[name]
    environ["SERVER_PROTOCOL"] = environ.pop("vhostd.protocol")
    # uWSGI would take the scheme from a client's X-Forwarded-Proto.
    environ["wsgi.url_scheme"] = "https" if environ.pop("HTTPS", "").lower() in ("on", "1") else "http"
    environ["wsgi.file_wrapper"] = FileWrapper
    environ["wsgi.input_terminated"] = True
    environ["wsgi.errors"] = sys.stderr
    try:
        respond(environ, Response(start_response))
        # Closing a socket with unread input could destroy the response.
        while upload.read(65536):
            pass
    except OSError:
        pass
    return []


prepare_process()
for script in SETTINGS["preloads"]:
    try:
        load(script)
    except BaseException:
        traceback.print_exc()
`;
