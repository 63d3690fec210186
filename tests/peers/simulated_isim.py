"""An ISIM in pcscd's virtual reader. It speaks T=0, knows one AKA vector, and has the PIN 1234."""

import socket

from aka_vector import AUTN, CK, IK, RAND, RES

VPCD = ("127.0.0.1", 35963)
ISIM = "a0000000871004ff33ff018900000100"


def text(value: str) -> str:
    return f"80{len(value):02x}{value.encode().hex()}ffff"


FILES = {
    "2f00": f"61124f10{ISIM}ffff",
    "6f02": text("card@ims.test"),
    "6f04": text("sip:card@ims.test"),
}


class Isim:
    def __init__(self) -> None:
        self.file, self.waiting, self.tries, self.is_unlocked = "", "", 3, False

    def answer(self, command: str) -> str:
        code, length, data = command[2:4], command[8:10], command[10:]
        if code == "a4":
            self.file = data
            return "9000" if data in ("3f00", ISIM, *FILES) else "6a82"
        if code == "20":
            self.is_unlocked = data == "31323334ffffffff"
            self.tries -= bool(data) and not self.is_unlocked
            print(f"{self.tries} tries left", flush=True)
            return "9000" if self.is_unlocked else f"63c{self.tries}"
        if self.file != "2f00" and not self.is_unlocked:
            return "6982"
        if code == "88":
            self.waiting = f"db08{RES}10{CK}10{IK}"
            return f"61{len(self.waiting) // 2:02x}" if data == f"10{RAND}10{AUTN}" else "9862"
        if code == "b2" and command[4:6] != "01":
            return "6a83"
        content = self.waiting if code == "c0" else FILES[self.file]
        size = f"{len(content) // 2:02x}"
        return f"{content}9000" if length == size else f"6c{size}"


def main() -> None:
    card, reader = Isim(), socket.create_connection(VPCD)
    while size := reader.recv(2, socket.MSG_WAITALL):
        command = reader.recv(int.from_bytes(size), socket.MSG_WAITALL).hex()
        # One byte is for the reader: 04 asks for the ATR, and the others switch the power.
        answer = bytes.fromhex(
            {"04": "3b00"}.get(command, "") if len(command) == 2 else card.answer(command)
        )
        if answer:
            reader.sendall(len(answer).to_bytes(2) + answer)
        if command == "01":
            print("powered", flush=True)


if __name__ == "__main__":
    main()
