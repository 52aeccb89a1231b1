"""The format of docs/wire.md, a second time: a check on that page, and a way to make up datagrams.

It shares no code with the program. Its readers raise ValueError; its writers check nothing."""

import hashlib
import os
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import turbo4
from primitives import decrypt, encrypt, public_key, sign, verify, xxh3, xxh128

MAGIC = b"\xc7\x9a"
LABEL = 65535
VOID, FILE, FOLDER = 0, 1, 2
LAST, ONE_FILE, MANY_FILES = 1, 2, 4

_ENTRY = struct.Struct("<BHQqIQQH")
_TRAILER = struct.Struct("<QIIB")


def _pack(*fields):
    return b"".join(value.to_bytes(width, "little") for value, width in fields)


def _number(data):
    return int.from_bytes(data, "little")


def _require(condition, what):
    if not condition:
        raise ValueError(what)


@dataclass(frozen=True)
class Key:
    group: bytes
    verify: bytes
    sign: bytes = None

    @classmethod
    def read(cls, path):
        lines = Path(path).read_text().splitlines()
        fields = dict(line.split() for line in lines if not line.startswith("#"))
        group = bytes.fromhex(fields["group"])
        if "sign" not in fields:
            return cls(group, bytes.fromhex(fields["verify"]))
        seed = bytes.fromhex(fields["sign"])
        return cls(group, public_key(seed), seed)

    @property
    def id(self):
        digest = hashlib.blake2b(b"turbocast-key-id" + self.group + self.verify, digest_size=32)
        return int.from_bytes(digest.digest()[:4], "big") or 1


@dataclass(frozen=True)
class Identity:
    id: int
    length: int = 0
    k: int = 0
    symbol_bytes: int = 0
    stream: bool = False
    key_id: int = 0
    code: int = 0

    @property
    def flags(self):
        return bool(self.key_id) << 3 | self.stream << 2 | self.code

    @property
    def trailer_bytes(self):
        return 81 if self.key_id else 33

    @property
    def stride(self):
        return self.k * self.symbol_bytes - self.trailer_bytes

    def pack(self):
        return _pack((self.flags, 1), (self.key_id, 4), (self.id, 8), (self.length, 6),
                     (self.k, 2), (self.symbol_bytes, 2))

    def block_k(self, number):
        payload = min(self.stride, self.length - number * self.stride)
        return -(-(payload + self.trailer_bytes) // self.symbol_bytes)

    def with_id_of(self, table):
        digest = hashlib.blake2b(table, digest_size=16, key=replace(self, id=0).pack()).digest()
        return replace(self, id=_number(digest[:8]))


@dataclass(frozen=True)
class Symbol:
    """What one datagram carries. `k` is that of its own block."""
    identity: Identity
    block: int
    k: int
    index: int
    data: bytes
    horizon: int = 0


class Sealer:
    """One run of a sender."""

    def __init__(self, key=None, version=1):
        self.key = key
        self.version = version
        self.counter = _number(os.urandom(11))

    def seal(self, symbol):
        of = symbol.identity
        middle = ((symbol.block, 6), (symbol.k, 2), (symbol.horizon, 3)) if of.stream else \
            ((of.length, 6), (of.k, 2), (symbol.block, 3))
        body = _pack((of.id, 8), *middle, (symbol.index, 2)) + symbol.data
        head = MAGIC + bytes([self.version << 4 | of.flags])
        self.counter += 1
        nonce = _pack((self.counter, 12))
        if not self.key:
            datagram = head + nonce[:4] + body
            return datagram + _pack((xxh3(datagram) & 0xFFFFFFFF, 4))
        head += _pack((self.key.id, 4)) + nonce
        return head + encrypt(self.key.group, nonce, head, body)


def nonce_of(datagram):
    return datagram[7:19]


def read_datagram(datagram, key=None):
    _require(datagram[:2] == MAGIC and datagram[2] >> 4 == 1, "not version 1")
    flags = datagram[2]
    _require(bool(flags & 8) == bool(key), "keyed on one side only")
    if key:
        _require(_number(datagram[3:7]) == key.id, "another key")
        body = decrypt(key.group, nonce_of(datagram), datagram[:19], datagram[19:])
        _require(body, "the tag fails")
    else:
        _require(_number(datagram[-4:]) == xxh3(datagram[:-4]) & 0xFFFFFFFF, "the check fails")
        body = datagram[7:-4]

    wide, k, narrow, index = map(_number, (body[8:14], body[14:16], body[16:19], body[19:21]))
    identity = Identity(_number(body[:8]), key_id=key.id if key else 0, code=flags & 3)
    if flags & 4:
        return Symbol(replace(identity, stream=True), wide, k, index, body[21:], narrow)
    identity = replace(identity, length=wide, k=k, symbol_bytes=len(body) - 21)
    return Symbol(identity, narrow, identity.block_k(narrow), index, body[21:])


@dataclass(frozen=True)
class Block:
    identity: Identity
    number: int
    k: int
    symbol_bytes: int
    offset: int
    payload: bytes
    content_bytes: int
    flags: int

    def _statement(self, covered):
        keyed = self.identity.key_id
        digest = hashlib.blake2b(covered, digest_size=32).digest() if keyed else xxh128(covered)
        return (b"turbocast block 1" + self.identity.pack() +
                _pack((self.number, 4), (self.k, 2), (self.symbol_bytes, 2)) + digest)

    def pack(self, key=None):
        room = self.k * self.symbol_bytes - self.identity.trailer_bytes
        covered = self.payload.ljust(room, b"\0")
        covered += _TRAILER.pack(self.offset, len(self.payload), self.content_bytes, self.flags)
        statement = self._statement(covered)
        return covered + (sign(key.sign, statement) if key else xxh128(statement))

    def symbols(self, key=None, repair=0):
        """The source symbols, and then so many of the repair."""
        data, size = self.pack(key), self.symbol_bytes
        pieces = [data[at:at + size] for at in range(0, len(data), size)]
        if repair:
            coded = turbo4.encode(list(map(_number, pieces)))
            pieces += [_pack((value, size)) for value in coded[:repair]]
        horizon = min(self.number, 0xFFFFFF) if self.identity.stream else 0
        return [Symbol(self.identity, self.number, self.k, index, piece, horizon)
                for index, piece in enumerate(pieces)]

    @classmethod
    def decode(cls, symbols, key=None):
        first, size = symbols[0], len(symbols[0].data)
        source = turbo4.decode(first.k, {each.index: _number(each.data) for each in symbols})
        _require(source, "too few symbols")
        data = b"".join(_pack((value, size)) for value in source)
        fields_at = len(data) - first.identity.trailer_bytes
        offset, length, content_bytes, flags = _TRAILER.unpack_from(data, fields_at)
        block = cls(first.identity, first.block, first.k, size, offset, data[:length],
                    content_bytes, flags)
        statement = block._statement(data[:fields_at + _TRAILER.size])
        proof = data[fields_at + _TRAILER.size:]
        _require(verify(key.verify, statement, proof) if key else proof == xxh128(statement),
                 "the proof fails")
        _require(not any(data[length:fields_at]), "the padding is not zeros")
        return block


@dataclass(frozen=True)
class Entry:
    name: bytes
    content: bytes = b""
    type: int = FILE
    mode: int = 0o644
    mtime_ns: int = 10**18
    version: int = 1
    claimed_bytes: int = None  # in place of the content's length

    def pack(self):
        length = len(self.content) if self.claimed_bytes is None else self.claimed_bytes
        return _ENTRY.pack(self.type, self.mode, length, *divmod(self.mtime_ns, 10**9),
                           self.version, 0 if self.type == FOLDER else xxh3(self.content),
                           len(self.name)) + self.name


def make_table(entries):
    table = b"".join(entry.pack() for entry in entries)
    table += _pack((len(entries), 4), (len(table) + 16, 4))
    return table + _pack((xxh3(table), 8))


def read_entries(data):
    """The entries of a whole object, with their contents."""
    count, table_bytes = struct.unpack("<II", data[-16:-8])
    entries, content_at, at = [], 0, len(data) - table_bytes
    for _ in range(count):
        kind, mode, length, seconds, nanoseconds, version, _, name_bytes = \
            _ENTRY.unpack_from(data, at)
        at += _ENTRY.size + name_bytes
        entries.append(Entry(data[at - name_bytes:at], data[content_at:content_at + length], kind,
                             mode, seconds * 10**9 + nanoseconds, version))
        content_at += length
    _require(data[content_at:] == make_table(entries), "the table or a hash is wrong")
    return entries


def make_label(name, symbol_bytes, version=1, count=1):
    shown = name[:min(255, symbol_bytes - 21)]
    label = _pack((count, 4), (version, 8), (xxh3(name), 8), (len(shown), 1)) + shown
    return label.ljust(symbol_bytes, b"\0")


def make_object(entries, key=None, symbol_bytes=256, k=None):
    """The blocks of an object of known size: one, unless `k` is given."""
    content, table = b"".join(entry.content for entry in entries), make_table(entries)
    data = content + table
    identity = Identity(0, len(data), 0, symbol_bytes, key_id=key.id if key else 0)
    k = k or -(-(len(data) + identity.trailer_bytes) // symbol_bytes)
    identity = replace(identity, k=k).with_id_of(table)
    flags = (0, ONE_FILE, MANY_FILES)[min(2, sum(entry.type == FILE for entry in entries))]
    step = identity.stride
    return [Block(identity, number, identity.block_k(number), symbol_bytes, at, data[at:at + step],
                  len(content[at:at + step]), flags | (LAST if at + step >= len(data) else 0))
            for number, at in enumerate(range(0, len(data), step))]


def make_stream(name, pieces, key=None, symbol_bytes=256):
    """A block for each piece, and one for the table."""
    identity = Identity(_number(os.urandom(8)), stream=True, key_id=key.id if key else 0)
    blocks, offset = [], 0
    for number, piece in enumerate([*pieces, make_table([Entry(name, b"".join(pieces))])]):
        k = -(-(len(piece) + identity.trailer_bytes) // symbol_bytes)
        fields = (len(piece), ONE_FILE) if number < len(pieces) else (0, ONE_FILE | LAST)
        blocks.append(Block(identity, number, k, symbol_bytes, offset, piece, *fields))
        offset += len(piece)
    return blocks


def send(blocks, key=None, repair=0):
    """The datagrams of one pass."""
    sealer = Sealer(key)
    return [sealer.seal(symbol) for block in blocks for symbol in block.symbols(key, repair)]


def receive(datagrams, key=None):
    """{identity: its blocks, in order}."""
    heard = {}
    for symbol in (read_datagram(datagram, key) for datagram in datagrams):
        if symbol.index != LABEL:
            heard.setdefault(symbol.identity, {}).setdefault(symbol.block, []).append(symbol)
    return {identity: [Block.decode(blocks[number], key) for number in sorted(blocks)]
            for identity, blocks in heard.items()}
