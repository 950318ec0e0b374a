import contextlib
import gzip
import http.client
import threading

import pytest

from spiralwatch.errors import UserError
from tests.servers import eventually, free_port, get_json
from tests.web.rig import Rig


def ask(server, method, path, body=None, **headers):
    address = server.url.removeprefix("http://")
    with contextlib.closing(http.client.HTTPConnection(address, timeout=30)) as connection:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        return response, response.read()


def test_stopping_frees_the_port_and_the_threads_despite_an_open_connection(journal):
    rig, before = Rig(journal, web={"port": free_port()}), set(threading.enumerate())
    for _ in range(2):
        with rig.serving() as server:
            idle = http.client.HTTPConnection(server.url.removeprefix("http://"))
            idle.connect()
            assert get_json(f"{server.url}/healthz")["ok"]
        idle.close()
    eventually(lambda: set(threading.enumerate()) <= before)


def test_a_busy_port_is_named(journal):
    rig = Rig(journal, web={"port": free_port()})
    with rig.serving(), pytest.raises(UserError, match=f"{rig.site.web.port}: address already in"):
        rig.server()


@pytest.mark.parametrize("web", [{"host": "0.0.0.0"}, {"public_url": "https://pumps.example"}])
def test_it_will_not_start_off_loopback_without_a_password(journal, web):
    with pytest.raises(UserError, match=r"set web\.password"):
        Rig(journal, web=web).server()


def test_it_works_behind_a_tls_proxy_under_a_path(journal):
    rig = Rig(journal, web={"password": "secret", "public_url": "https://farm.example/water/"})
    form = {"Content_Type": "application/x-www-form-urlencoded", "Origin": "https://farm.example"}
    with rig.serving() as server:
        login = ask(server, "GET", "/water/pumps/ondas")[0].headers["Location"]
        assert login == "/water/login?next=/water/pumps/ondas"
        response, _ = ask(server, "POST", login, "password=secret", **form)
        cookie = response.headers["Set-Cookie"]
        assert {"Secure", "Path=/water"} <= set(cookie.split("; "))
        _, page = ask(server, "GET", response.headers["Location"], Cookie=cookie.split(";")[0])
        assert b'action="/water/pumps/ondas/reposition"' in page
        assert get_json(f"{server.url}/healthz") == {"ok": True}


def test_pages_and_their_files_are_compressed_for_those_who_ask(rig):
    with rig.serving() as server:
        for path in ("/pumps/ondas", "/static/style.css"):
            packed = ask(server, "GET", path, Accept_Encoding="gzip")[1]
            assert gzip.decompress(packed) == ask(server, "GET", path)[1]


def test_an_oversized_body_is_refused_before_it_is_read(rig):
    with rig.serving() as server:
        assert ask(server, "POST", "/login", Content_Length="1000000")[0].status == 413
