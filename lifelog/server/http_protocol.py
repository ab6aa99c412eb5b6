"""Uvicorn's fast HTTP protocol, mended: it keeps headers however long they grow, and can time a socket out."""

import json
from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from lifelog.api.problems import PROBLEM_TYPE, problem

HEAD_BYTES = 64 * 1024


class HttpProtocol(HttpToolsProtocol):
    _head_bytes = 0  # since the parser last finished a head or passed some body on

    def data_received(self, data: bytes) -> None:
        self._head_bytes += len(data)
        super().data_received(data)
        if self._head_bytes > HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response("")

    def on_headers_complete(self) -> None:
        self._head_bytes = len(self.url) + sum(len(name) + len(value) + 4 for name, value in self.headers)
        if self._head_bytes > HEAD_BYTES:
            raise ValueError  # which leaves the parser as `send_400_response`
        self._head_bytes = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def timeout_keep_alive_handler(self) -> None:
        # A client that has all of an answer may turn its connection into a socket before Django has finished with that
        # answer. The idle timer then starts late, and would cut the socket.
        if self.transport.get_protocol() is self:
            super().timeout_keep_alive_handler()

    def send_400_response(self, msg: str) -> None:
        is_long = self._head_bytes > HEAD_BYTES
        status, reason = (431, f"The address and headers are over {HEAD_BYTES // 1024} KiB.") if is_long else (400, msg)
        body = json.dumps(problem(status, reason))
        headers = f"content-type: {PROBLEM_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close\r\n\r\n"
        self.transport.write(f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\n{headers}{body}".encode())
        self.transport.close()
