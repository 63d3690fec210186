"""Opus by the system's own libopus, for a far end that speaks and listens."""

import ctypes

import numpy as np
from speech import RATE, Samples

PACKET = RATE // 50
VOIP = 2048
SET_BITRATE = 4002

library = ctypes.CDLL("libopus.so.0")
library.opus_encoder_create.restype = library.opus_decoder_create.restype = ctypes.c_void_p


def encode(sound: Samples) -> list[bytes]:
    encoder = ctypes.c_void_p(library.opus_encoder_create(RATE, 1, VOIP, None))
    library.opus_encoder_ctl(encoder, SET_BITRATE, 32000)
    payloads, buffer = [], ctypes.create_string_buffer(1000)
    for at in range(0, len(sound) - PACKET, PACKET):
        piece = sound[at : at + PACKET].astype("<i2").tobytes()
        length = library.opus_encode(encoder, piece, PACKET, buffer, len(buffer))
        assert length > 0
        payloads.append(buffer.raw[:length])
    library.opus_encoder_destroy(encoder)
    return payloads


def decode(payloads: list[bytes]) -> Samples:
    decoder = ctypes.c_void_p(library.opus_decoder_create(RATE, 1, None))
    pieces, buffer = [], ctypes.create_string_buffer(2 * 6 * PACKET)
    for payload in payloads:
        length = library.opus_decode(decoder, payload, len(payload), buffer, 6 * PACKET, 0)
        assert length > 0
        pieces.append(buffer.raw[: 2 * length])
    library.opus_decoder_destroy(decoder)
    return np.frombuffer(b"".join(pieces), "<i2").astype(np.float64)
