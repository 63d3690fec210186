"""Test set 1 of TS 35.208."""

import base64

K, OP = "465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318"
RAND, AUTN = "23553cbe9637a89d218ae64dae47bf35", "55f328b43577b9b94a9ffac354dfafb3"
RES = "a54211d5e3ba50bf"
CK, IK = "b40ba9a3c58b2a05bbf0d987b21bf8cb", "f769bcd751044604127672711c6d3441"
NONCE = base64.b64encode(bytes.fromhex(RAND + AUTN)).decode()
