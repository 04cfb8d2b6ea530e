"""A BAM file gives the same reads wherever its writer cut it into members."""

import struct
import zlib
from collections import Counter

import numpy as np
import pytest

import jaxest
from jaxest.io.alignments import _bgzf
from jaxest.io.alignments._sets import Mates

HEADER = b"BAM\1" + struct.pack("<III", 0, 1, 2) + b"c\0" + struct.pack("<I", 10**9)


def record(number, position, bases):
    name = b"r%d\0" % number
    fixed = struct.pack("<iiBBHHHiiii", 0, position, len(name), 60, 0, 1, 0, bases, -1, -1, 0)
    body = fixed + name + struct.pack("<I", bases << 4) + bytes((bases + 1) // 2 + bases)
    return struct.pack("<I", len(body)) + body


def member(data, size=None):
    packer = zlib.compressobj(1, wbits=-15)
    packed = packer.compress(data) + packer.flush()
    head = b"\x1f\x8b\x08\x04" + struct.pack("<6xH4sH", 6, b"BC\2\0", len(packed) + 25)
    return head + packed + struct.pack("<II", zlib.crc32(data), size or len(data))


@pytest.mark.parametrize("batch", [1, 50_000, 2**23])
@pytest.mark.parametrize("share_within", [0, 0.2, 1])
def test_members_may_end_between_records_or_within_them(tmp_path, monkeypatch, batch, share_within):
    monkeypatch.setattr(_bgzf, "_BYTES_A_TASK", batch)
    rng = np.random.default_rng(0)
    positions = np.sort(rng.integers(3000, size=6000)).tolist()
    records = [record(k, x, rng.integers(1, 150)) for k, x in enumerate(positions)]
    data, ends = b"".join([HEADER, *records]), np.cumsum([len(HEADER), *map(len, records)])
    cuts = ends[np.cumsum(rng.choice([0, 1, 40, 180], 200)).clip(max=len(records))]
    cuts = np.sort(cuts - (rng.random(len(cuts)) < share_within) * rng.integers(1, 9, len(cuts)))
    path = tmp_path / "reads.bam"
    spans = zip([0, *cuts], [*cuts, len(data)], strict=True)
    path.write_bytes(b"".join([*(member(data[a:b]) for a, b in spans), member(b"")]))
    assert jaxest.read(path)[0].to_dict() == Counter(Counter(positions).values())


@pytest.mark.parametrize("size", [10, 60_000])
def test_a_member_of_the_wrong_length_is_damage(tmp_path, size):
    path = tmp_path / "reads.bam"
    path.write_bytes(member(HEADER) + member(record(0, 5, 50), size) + member(b""))
    with pytest.raises(jaxest.InputError, match="damaged"):
        jaxest.read(path)


def test_of_three_reads_with_one_name_the_first_two_are_the_pair():
    names = np.random.default_rng(0).permutation(np.repeat(np.arange(3000), 3))
    reads = np.stack([names, np.zeros_like(names), np.arange(len(names))])
    earlier, later, lone = Mates().match(reads, 1)
    places = [np.flatnonzero(names == name).tolist() for name in range(3000)]
    assert np.column_stack([earlier[2], later[2]]).tolist() == [own[:2] for own in places]
    assert sorted(lone[2]) == sorted(own[2] for own in places)
