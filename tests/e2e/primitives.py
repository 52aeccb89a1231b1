"""The hashes and ciphers that docs/wire.md names, from the system's libraries."""

import ctypes
from ctypes import c_char_p, c_size_t, c_uint64, c_ulonglong

_xxhash = ctypes.CDLL("libxxhash.so.0")
_sodium = ctypes.CDLL("libsodium.so.23")
if _sodium.sodium_init() < 0:
    raise RuntimeError("libsodium does not start")


class _Wide(ctypes.Structure):
    _fields_ = [("low", c_uint64), ("high", c_uint64)]


_xxhash.XXH3_64bits.restype = c_uint64
_xxhash.XXH3_128bits.restype = _Wide
_xxhash.XXH3_64bits.argtypes = _xxhash.XXH3_128bits.argtypes = [c_char_p, c_size_t]


def xxh3(data):
    return _xxhash.XXH3_64bits(data, len(data))


def xxh128(data):
    wide = _xxhash.XXH3_128bits(data, len(data))
    return (wide.high << 64 | wide.low).to_bytes(16, "little")


def _sized(data):
    return data, c_ulonglong(len(data))


def encrypt(secret, nonce, associated, plain):
    out = ctypes.create_string_buffer(len(plain) + 16)
    _sodium.crypto_aead_chacha20poly1305_ietf_encrypt(
        out, None, *_sized(plain), *_sized(associated), None, nonce, secret)
    return out.raw


def decrypt(secret, nonce, associated, sealed):
    """None if the tag fails."""
    out = ctypes.create_string_buffer(len(sealed) - 16)
    failed = _sodium.crypto_aead_chacha20poly1305_ietf_decrypt(
        out, None, None, *_sized(sealed), *_sized(associated), nonce, secret)
    return None if failed else out.raw


def _key_pair(seed):
    public, secret = ctypes.create_string_buffer(32), ctypes.create_string_buffer(64)
    _sodium.crypto_sign_seed_keypair(public, secret, seed)
    return public.raw, secret.raw


def public_key(seed):
    return _key_pair(seed)[0]


def sign(seed, message):
    out = ctypes.create_string_buffer(64)
    _sodium.crypto_sign_detached(out, None, *_sized(message), _key_pair(seed)[1])
    return out.raw


def verify(public, message, signature):
    return _sodium.crypto_sign_verify_detached(signature, *_sized(message), public) == 0
