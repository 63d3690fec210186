"""An office on Asterisk: three extensions with busy lamps, pick-up and text messages."""

import asterisk
from rig import Program, Rig

EXTENSIONS = ["200", "201", "202"]
MODULES = """
res_pjsip_outbound_publish res_pjsip_messaging res_pjsip_exten_state app_directed_pickup
res_pjsip_dialog_info_body_generator res_pjsip_pidf_body_generator
"""
PLAN = """
[office]
exten => _20X,1,Dial(PJSIP/${EXTEN})
exten => _**20X,1,PickupChan(PJSIP/${EXTEN:2})
exten => _0X.,1,Answer()
 same => n,Echo()
[text]
exten => _20X,1,MessageSend(pjsip:${EXTEN},${MESSAGE(from)})
"""


def start(rig: Rig) -> Program:
    settings = ["message_context=text", "subscribe_context=hints"]
    hints = "".join(f"exten => {each},hint,PJSIP/{each}\n" for each in EXTENSIONS)
    contexts = "".join(f"[{each}]\ninclude => office\n" for each in EXTENSIONS)
    return asterisk.start(
        rig,
        "127.0.0.1:5060",
        *MODULES.split(),
        pjsip="".join(asterisk.endpoint(each, *settings) for each in EXTENSIONS),
        extensions=f"{PLAN}[hints]\n{hints}{contexts}",
    )


def account(extension: str) -> list[str]:
    return ["--user", f"sip:{extension}@127.0.0.1", "--proxy", "sip:127.0.0.1"]


def colleague(rig: Rig, extension: str, *arguments: str, hertz: int = 700) -> Program:
    """A call or an answer on that extension, once it has registered."""
    name, password = f"{extension}-{len(rig.programs)}", f"word-{extension}"
    phone = rig.mayday(
        name, *arguments, *account(extension), hertz=hertz, seconds=150, MAYDAY_PASSWORD=password
    )
    phone.wait_for('"registered"')
    return phone
