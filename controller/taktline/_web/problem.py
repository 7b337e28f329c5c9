"""How the API says no."""

from dataclasses import dataclass

from starlette.responses import JSONResponse


@dataclass(slots=True)
class ErrorBody:
    """`error` is for people, and `code` for programs."""

    ok: bool
    code: str
    error: str


class Problem(Exception):
    def __init__(self, status: int, code: str, text: str) -> None:
        super().__init__(text)
        self.status, self.code = status, code

    def response(self) -> JSONResponse:
        challenge = {"WWW-Authenticate": 'Basic realm="taktline", charset="UTF-8"'} if self.status == 401 else None
        text = str(self).encode(errors="backslashreplace").decode()
        return JSONResponse({"ok": False, "code": self.code, "error": text}, self.status, challenge)
