"""A provider in front of a local node. It counts requests, and fails or lies when it is told to."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import requests


class Proxy(ThreadingHTTPServer):
    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), Forwarder)
        self.node, self.asked, self.fails_every, self.busy_for = url, [], 7, 0
        self.url = f"http://127.0.0.1:{self.server_port}/v2/SECRETKEY123456"
        self.alter = lambda request: None


class Forwarder(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.asked.append(request)
        server.busy_for -= 1
        fails = len(server.asked) % server.fails_every == 0 or server.busy_for >= 0
        body = b"" if fails else requests.post(server.node, json=request, timeout=60).content
        if reply := server.alter(request):
            body = json.dumps({"jsonrpc": "2.0", "id": request["id"]} | reply).encode()
        self.send_response(429 if fails else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def node_proxy(url):
    with Proxy(url) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
