"""Logging in and out."""

from flask import Blueprint, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from spiralwatch.web.access import SESSION_COOKIE, gate
from spiralwatch.web.layout import go_back
from spiralwatch.web.sessions import SESSION_S
from spiralwatch.web.sources import sources

login = Blueprint("login", __name__)


@login.get("/login")
def form() -> ResponseReturnValue:
    return go_back() if g.admitted else render_template("login.html")


@login.post("/login")
def enter() -> ResponseReturnValue:
    if g.admitted:
        return go_back()
    if not gate().is_password(request.form.get("password", "").encode()):
        return render_template("login.html", wrong=True), 403
    response = go_back()
    response.set_cookie(
        SESSION_COOKIE,
        gate().sessions.open(sources().clock()),
        SESSION_S,
        path=_cookie_path(),
        secure=(request.origin or "").startswith("https:"),  # true behind any TLS proxy
        httponly=True,
        samesite="Lax",  # a link in a message opens logged in
    )
    return response


@login.post("/logout")
def leave() -> ResponseReturnValue:
    gate().sessions.close(request.cookies.get(SESSION_COOKIE, ""))
    response = redirect(url_for(".form"), 303)
    response.delete_cookie(SESSION_COOKIE, _cookie_path())
    return response


def _cookie_path() -> str:
    """Other services behind the same proxy are not sent the session."""
    return request.script_root or "/"
