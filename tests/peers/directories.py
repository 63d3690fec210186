"""Radicale and slapd, each with one user `desk` whose password is `sesame`."""

import json

from rig import MAYDAY, Program, Rig, wait_until

BASE = "ou=the people,dc=test"
DESK = "cn=desk,dc=test"
SLAPD = """
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
modulepath /usr/lib/ldap
moduleload back_mdb
{tls}
database mdb
suffix dc=test
directory {folder}
dbnosync
limits users size=500 size.prtotal=unlimited
limits anonymous size=3
"""


def wait_for_port(rig: Rig, port: int, server: Program) -> None:
    wait_until(lambda: rig.run("ss", "-Hlnt", f"sport = :{port}"), server.output)


def radicale(rig: Rig, books: dict[str, list[str]], tls: bool = False) -> Program:
    """On port 5232. Each book is a list of the lines in its cards."""
    for book, cards in books.items():
        folder = rig.folder / "radicale/collection-root/desk" / book
        folder.mkdir(parents=True)
        (folder / ".Radicale.props").write_text('{"tag": "VADDRESSBOOK"}')
        for index, lines in enumerate(cards):
            card = f"BEGIN:VCARD\nVERSION:3.0\nUID:{index}\nN:;;;;\n{lines}\nEND:VCARD\n"
            (folder / f"{index}.vcf").write_text(card)
    (rig.folder / "users").write_text("desk:sesame\n")
    options = ["--hosts=0.0.0.0:5232", f"--storage-filesystem-folder={rig.folder}/radicale"]
    options += ["--auth-type=htpasswd", "--auth-htpasswd-filename=users", "--auth-delay=0"]
    options += ["--auth-htpasswd-encryption=plain", "--rights-type=owner_only"]
    options += ["--ssl", "--certificate=server.pem", "--key=server.key"] if tls else []
    server = rig.start("radicale", "radicale", "--config=", *options)
    wait_for_port(rig, 5232, server)
    return server


def slapd(rig: Rig, people: int, tls: bool = False) -> Program:
    """On ports 389 and, with TLS, 636. A guest is shown three people."""
    folder = rig.folder / "slapd"
    folder.mkdir()
    keys = "TLSCertificateFile server.pem\nTLSCertificateKeyFile server.key" if tls else ""
    (rig.folder / "slapd.conf").write_text(SLAPD.format(folder=folder, tls=keys))
    entries = [
        "dn: dc=test\nobjectClass: domain",
        f"dn: {BASE}\nobjectClass: organizationalUnit",
        f"dn: {DESK}\nobjectClass: person\nsn: desk\nuserPassword: sesame",
    ]
    entries += [
        f"dn: cn=Room {room},{BASE}\nobjectClass: inetOrgPerson\nsn: Room\n"
        f"telephoneNumber: {room}\nmobile: +44 7700 90{room}"
        for room in range(1000, 1000 + people)
    ]
    (rig.folder / "people.ldif").write_text("\n\n".join(entries) + "\n")
    rig.run("slapadd", "-q", "-f", "slapd.conf", "-l", "people.ldif")
    urls = "ldap:/// ldaps:///" if tls else "ldap:///"
    server = rig.start("slapd", "slapd", "-d", "stats", "-f", "slapd.conf", "-h", urls)
    wait_for_port(rig, 389, server)
    return server


def sync(rig: Rig, url: str, user: str = "", password: str = "sesame", **env: str) -> Program:
    """Makes that the one directory, and reads it."""
    home = rig.folder / "mayday"
    home.mkdir(exist_ok=True)
    login = f"user = {json.dumps(user)}" if user else ""
    (home / "settings.toml").write_text(
        f'[[directories]]\nname = "Staff"\nurl = "{url}"\n{login}\n'
    )
    rig.env["MAYDAY_HOME"] = str(home)
    command = [MAYDAY, "contacts", "sync", "staff", "--json"]
    program = rig.start("sync", *command, MAYDAY_DIRECTORY_PASSWORD=password, **env)
    program.process.wait(30)
    return program


def contacts(rig: Rig, search: str = "") -> dict[str, list[str]]:
    found = map(json.loads, rig.run(MAYDAY, "contacts", "list", search, "--json").splitlines())
    return {each["name"]: [entry["number"] for entry in each["numbers"]] for each in found}
