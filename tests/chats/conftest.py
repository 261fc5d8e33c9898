"""A server on loopback that speaks OpenAI's API, and a small model for everything else."""

import base64
import json
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

KEY = "sk-test-0123456789"


def bag_of_words(texts):
    vectors = np.zeros((len(texts), 64), np.float32)
    for vector, text in zip(vectors, texts, strict=True):
        for word in text.lower().split():
            vector[zlib.crc32(word.encode()) % 64] += 1
    return vectors


@pytest.fixture
def words():
    return bag_of_words


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.keys.add(self.headers["Authorization"])
        fault = server.faults.pop(0) if server.faults else None
        if fault == "drop":
            return
        if isinstance(fault, int):
            return self.reply(fault, {"error": {"message": f"no, {self.headers['Authorization']}"}})
        if fault == "page":
            return self.reply(200, "<html>")
        if self.path.endswith("/chat/completions"):
            server.received.append(body["messages"])
            message = {
                "role": "assistant",
                "content": server.judge(body["messages"][-1]["content"]),
            }
            return self.reply(200, {"choices": [{"index": 0, "message": message}]})
        texts = body["input"]
        if len(texts) > server.most_texts or max(map(len, texts)) > server.longest:
            return self.reply(400, {"error": {"message": "too large"}})
        server.received.append(texts)
        rows = [
            {"index": index, "embedding": base64.b64encode(vector.tobytes()).decode()}
            for index, vector in enumerate(bag_of_words(texts))
        ]
        return self.reply(200, {"data": rows[::-1][fault == "short" :]})

    def reply(self, status, body):
        content = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Retry-After-Ms", "1")
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """It returns rows in reverse order, and commits each of `faults` on one request.

    Every test has it, so that the client can never reach for its default host.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.faults, server.received, server.keys, server.key = [], [], set(), KEY
        server.most_texts, server.longest, server.judge = 2048, 10**6, lambda _: "yes"
        server.url = f"http://127.0.0.1:{server.server_port}/v1"
        monkeypatch.setenv("OPENAI_BASE_URL", server.url)
        monkeypatch.setenv("OPENAI_API_KEY", KEY)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=[0.002])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def jsonl(tmp_path):
    def write(rows, name="log.jsonl"):
        (tmp_path / name).write_text("".join(json.dumps(row) + "\n" for row in rows))
        return tmp_path / name

    return write
