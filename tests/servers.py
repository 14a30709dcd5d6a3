"""A folder served on loopback, both as S3 buckets and as web pages, with faults to order."""

import contextlib
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, unquote, urlsplit


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        path, query = server.root / unquote(url.path).lstrip("/"), dict(parse_qsl(url.query))
        time.sleep(server.latency_s)
        faults = server.faults.get(path.name, []) if self.command == "GET" else []
        fault = faults.pop(0) if faults else None
        if fault == "throttle":
            self.reply(503, b"<Error><Code>SlowDown</Code></Error>")
        elif fault == "forbid":
            self.reply(403, b"<Error><Code>AccessDenied</Code></Error>")
        elif not path.exists():
            code = "NoSuchBucket" if "list-type" in query else "NoSuchKey"
            self.reply(404, f"<Error><Code>{code}</Code></Error>".encode())
        elif "list-type" in query:
            self.reply(200, self.page(path, query).encode())
        elif path.is_dir():
            names = (quote(p.name) + "/" * p.is_dir() for p in sorted(path.iterdir()))
            targets = ("../", "?C=N", *server.links, *names)
            links = "".join(f'<a href="{name}">x</a>' for name in targets)
            self.reply(200, links.encode(), {"Content-Type": "text/html"})
        else:
            if self.command == "GET":
                server.fetched.append(path)
            if fault == "stall":
                time.sleep(3)
            headers = {"ETag": tag(path), "Last-Modified": formatdate(usegmt=True)}
            headers |= {"Content-Type": "text/html"} if server.all_html else {}
            self.reply(200, path.read_bytes(), headers, cut=fault == "drop")

    do_HEAD = do_GET

    def page(self, bucket, query):
        prefix, start = query.get("prefix", ""), int(query.get("continuation-token", 0))
        files = (bucket / prefix.rpartition("/")[0]).rglob("*.*")
        keys = sorted(k for p in files if (k := str(p.relative_to(bucket))).startswith(prefix))
        stop = start + min(self.server.page_size, int(query.get("max-keys", 1000)))
        self.server.pages += 1
        entries = "".join(
            f"<Contents><Key>{key}</Key><Size>{(bucket / key).stat().st_size}</Size>"
            f"<ETag>{tag(bucket / key)}</ETag></Contents>"
            for key in keys[start:stop]
        )
        more = (
            f"<IsTruncated>true</IsTruncated><NextContinuationToken>{stop}</NextContinuationToken>"
        )
        count = f"<KeyCount>{len(keys[start:stop])}</KeyCount>"
        return f"<ListBucketResult>{count}{more * (stop < len(keys))}{entries}</ListBucketResult>"

    def reply(self, status, body, headers=None, cut=False):
        with contextlib.suppress(ConnectionError):
            self.send_response(status)
            for name, value in {"Content-Length": len(body), **(headers or {})}.items():
                self.send_header(name, value)
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(body[: len(body) // 2] if cut else body)
        self.close_connection = cut


class Server(ThreadingHTTPServer):
    request_queue_size = 64


def tag(path):
    return f'"{path.stat().st_mtime_ns}"'


@contextlib.contextmanager
def serving(root, page_size=1000):
    """`faults[name]` lists what the next requests for a file meet. `fetched` lists downloads.

    `links` are added to every web folder's page.
    """
    with Server(("127.0.0.1", 0), Handler) as server:
        server.root, server.page_size = root, page_size
        server.faults, server.fetched, server.pages = {}, [], 0
        server.latency_s, server.links, server.all_html = 0, [], False
        server.handle_error = lambda *_: None
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.sets = [
            f"input.storage_options.endpoint_url={server.url}",
            "input.storage_options.anon=true",
            f"input.cache_dir={root.with_name('cache')}",
        ]
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
