"""Asterisk 22, as scripts/get-asterisk has unpacked it."""

from collections.abc import Sequence
from pathlib import Path

from rig import HERE, Program, Rig

ROOT = HERE.parents[1] / "target/asterisk"
MODULES = """
res_sorcery_config res_sorcery_memory res_sorcery_astdb res_timing_timerfd res_pjproject res_srtp
res_rtp_asterisk res_geolocation res_pjsip res_pjsip_session res_pjsip_pubsub res_pjsip_sdp_rtp
res_pjsip_authenticator_digest res_pjsip_endpoint_identifier_user res_pjsip_endpoint_identifier_ip
res_pjsip_registrar res_pjsip_nat res_pjsip_caller_id res_pjsip_logger res_pjsip_geolocation
chan_pjsip pbx_config app_dial app_echo app_playtones codec_alaw codec_ulaw codec_a_mu
bridge_simple bridge_native_rtp
"""


def endpoint(name: str, *settings: str) -> str:
    """The pjsip.conf of a phone with the password word-NAME, whose calls go to the context NAME."""
    own = [f"context={name}", f"auth={name}", f"aors={name}", "allow=!all,alaw,ulaw"]
    return "\n".join(
        [
            f"[{name}]\ntype=auth\nusername={name}\npassword=word-{name}",
            f"[{name}]\ntype=aor\nmax_contacts=4",
            f"[{name}]\ntype=endpoint\ndirect_media=no",
            *own,
            *settings,
            "",
        ]
    )


def start(
    rig: Rig, address: str, *modules: str, prefix: Sequence[str] = (), **files: str
) -> Program:
    """Listens on UDP at `address`. Each of `files` is the text of the .conf file of that name.

    `prefix` is a command that runs it in another network namespace.
    """
    folder = rig.folder / "asterisk"
    folder.mkdir()
    libraries: Path = next(ROOT.glob("usr/lib/*-linux-gnu"))
    kinds = ["etc", "varlib", "db", "key", "spool", "run", "log"]
    directories = [f"ast{kind}dir={folder}" for kind in kinds]
    directories += [f"astmoddir={libraries}/asterisk/modules"]
    directories += [f"astdatadir={ROOT}/usr/share/asterisk"]
    loads = [f"load={name}.so" for name in [*MODULES.split(), *modules]]
    transport = f"[udp]\ntype=transport\nprotocol=udp\nbind={address}\n"
    texts = {
        "asterisk": "\n".join(["[directories]", *directories]),
        "modules": "\n".join(["[modules]", "autoload=no", *loads]),
        "logger": "[logfiles]\nconsole=notice,warning,error,verbose",
        "indications": "[general]\ncountry=at\n[at]\ndescription=-\nringcadence=1\ninfo=950",
        "geolocation": "",
    }
    texts |= files | {"pjsip": transport + files.get("pjsip", "")}
    for name, text in texts.items():
        (folder / f"{name}.conf").write_text(text + "\n")
    # Its libraries are newer than the system's, so it needs their loader too.
    loader = [str(next(libraries.glob("ld-linux-*.so.*"))), "--library-path", str(libraries)]
    program = [str(ROOT / "usr/sbin/asterisk"), "-fnvvv", "-C", str(folder / "asterisk.conf")]
    asterisk = rig.start("asterisk", *prefix, *loader, *program)
    asterisk.wait_for("Asterisk Ready")
    return asterisk
