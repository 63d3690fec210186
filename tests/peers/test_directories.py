"""CardDAV against Radicale, and LDAP against slapd."""

import json

import pytest
from directories import BASE, DESK, contacts, radicale, slapd, sync
from rig import MAYDAY

BOOKS = {
    "staff": ["FN:Empfang <Süd> & Co\nTEL;TYPE=CELL:+44 7700 900123\nTEL:201", "FN:No number"],
    "suppliers": ["FN:Bakery\nIMPP:sip:orders@bakery.test"],
}
STAFF = {"Empfang <Süd> & Co": ["+44 7700 900123", "201"]}
# This machine, under an address that Mayday cannot know for its own.
ELSEWHERE = "192.0.2.9"


@pytest.fixture
def trust(rig):
    rig.run("ip", "address", "add", ELSEWHERE, "dev", "lo")
    rig.certificates(f"IP:{ELSEWHERE}")
    yield {"SSL_CERT_FILE": str(rig.folder / "ca.pem")}
    rig.run("ip", "address", "delete", f"{ELSEWHERE}/32", "dev", "lo")


def assert_fails(program, words):
    assert program.process.returncode == 1 and words in program.output(), program.output()


def test_carddav_books_are_found_and_the_copy_outlasts_every_failure(rig):
    server, url = radicale(rig, BOOKS), "http://127.0.0.1:5232"
    sync(rig, url, "desk").finish()
    assert contacts(rig) == STAFF | {"Bakery": ["sip:orders@bakery.test"]}
    sync(rig, f"{url}/desk/staff/", "desk").finish()
    assert contacts(rig) == STAFF
    assert rig.run(MAYDAY, "contacts", "export") == ""

    assert_fails(sync(rig, url, "desk", "wrong"), "does not accept")
    assert_fails(sync(rig, f"{url}/desk/stuff/", "desk"), "no address book")
    server.stop()
    assert_fails(sync(rig, url, "desk"), "cannot be reached")
    assert contacts(rig) == STAFF


def test_ldap_is_read_in_pages_and_a_servers_limit_is_told(rig):
    slapd(rig, 1200)
    url = f"ldap://127.0.0.1/{BASE}"
    for user, count, incomplete in [("", 3, True), (DESK, 1200, False)]:
        read = json.loads(sync(rig, url, user).output())
        assert (read["contacts"], read["incomplete"]) == (count, incomplete)
    assert_fails(sync(rig, url, DESK, "wrong"), "does not accept")
    assert_fails(sync(rig, url, DESK, ""), "no password")
    assert_fails(sync(rig, "ldap://127.0.0.1/ou=nobody,dc=test", DESK), "no address book")
    assert contacts(rig, "room 2199") == {"Room 2199": ["2199", "+44 7700 902199"]}


def test_a_password_goes_only_through_tls_that_is_trusted(rig, trust):
    radicale(rig, BOOKS, tls=True)
    ldap = slapd(rig, 2, tls=True)
    secure = [(f"https://{ELSEWHERE}:5232/", "desk")]
    secure += [(f"{scheme}://{ELSEWHERE}/{BASE}", DESK) for scheme in ["ldaps", "ldap"]]
    for url, user in secure:
        assert_fails(sync(rig, url, user), "certificate")
    assert "BIND" not in ldap.output()
    for url, user in secure:
        assert json.loads(sync(rig, url, user, **trust).output())["contacts"] == 2


def test_a_server_without_tls_gets_no_password(rig, trust):
    ldap = slapd(rig, 2)
    assert_fails(sync(rig, f"ldap://{ELSEWHERE}/{BASE}", DESK, **trust), "unencrypted")
    assert_fails(sync(rig, f"http://{ELSEWHERE}:389/", "desk", **trust), "unencrypted")
    assert ldap.output().count("ACCEPT") == 1 and "BIND" not in ldap.output()
