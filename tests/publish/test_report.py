import base64
import hashlib
import random
import re
import shutil
import struct
import subprocess
import zlib
from collections import Counter
from html.parser import HTMLParser

import pytest

import forge
from boxproof.publish.figures import boxes_figure
from boxproof.publish.picture import COLOURS, Picture
from boxproof.publish.proof import open_proof
from boxproof.publish.slices import choose_slice
from commands import FALSE, named, parabola, run, write
from forge import MIDDLE, bound, split
from honest import HONEST

# The left half falls to the natural bound; of the right half, the top is infeasible and the bottom is convex.
QUARTERS = split(0, MIDDLE, bound(), split(1, MIDDLE, forge.convex(MIDDLE, MIDDLE), forge.infeasible(1)))
PLANE = forge.certificate("x^2 + y^2", [(-1, 1)] * 2, -9, QUARTERS, constraints=["y <= -0.5"], upper=1, witness=[0, -1])


def page_of(certificate, folder, *flags):
    result = run("report", write(folder / "a.bxp", certificate), "-o", folder / "a.html", *flags)
    assert result.code == 0, result.err
    return (folder / "a.html").read_text("utf-8")


def colour_at(page, across, down):
    """In the page's first picture, at these shares of its width and height."""
    data, sections = base64.b64decode(re.search('base64,([^"]*)', page)[1])[8:], {}
    while data:
        size = int.from_bytes(data[:4])
        sections[data[4:8]], data = data[8 : 8 + size], data[12 + size :]
    width, height = struct.unpack_from(">II", sections[b"IHDR"])
    index = zlib.decompress(sections[b"IDAT"])[int(down * height) * (width + 1) + 1 + int(across * width)]
    return "#" + sections[b"PLTE"][3 * index : 3 * index + 3].hex()


def test_boxes_are_drawn_where_they_are_in_the_colour_of_their_reason(tmp_path):
    page = page_of(PLANE, tmp_path)
    seen = [colour_at(page, *place) for place in ((0.25, 0.25), (0.25, 0.75), (0.75, 0.25), (0.75, 0.75))]
    assert seen == [COLOURS[reason] for reason in ("natural bound", "natural bound", "infeasible", "convex")]
    left, top, size = map(int, re.search(r'<image x="(\d+)" y="(\d+)" width="(\d+)"', page).groups())
    assert f'<circle cx="{left + size // 2}" cy="{top + size}" r="7" class="minimiser"' in page
    digest = hashlib.sha256(bytes(PLANE)).hexdigest()
    assert all(part in page for part in ("-9 ≤ f* ≤ 1", "x^2 + y^2", "boxproof check a.bxp", digest, "by depth"))


def test_a_slice_can_be_chosen_and_moved(tmp_path):
    assert colour_at(page_of(PLANE, tmp_path, "--slice", "y,x"), 0.75, 0.25) == COLOURS["infeasible"]
    assert colour_at(page_of(PLANE, tmp_path, "--slice", "x"), 0.75, 0.5) == COLOURS["convex"]
    assert colour_at(page_of(PLANE, tmp_path, "--slice", "x", "--at", "y=0.5"), 0.75, 0.5) == COLOURS["infeasible"]


def test_a_block_can_be_chosen_by_number_or_by_its_variables(tmp_path):
    assert colour_at(page_of(HONEST["sum"][0], tmp_path, "--block", 1), 0.5, 0.5) == COLOURS["convex"]
    assert colour_at(page_of(HONEST["sum"][0], tmp_path, "--slice", "y"), 0.5, 0.5) == COLOURS["empty"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--block 3", "no block 3"),
        ("--slice x,q", "no variable 'q'"),
        ("--slice x,x", "two different"),
        ("--slice x,z", "no block has all of x, z"),
        ("--at y=7", "outside"),
    ],
)
def test_bad_slices_are_refused(flags, message, tmp_path):
    result = run("report", write(tmp_path / "a.bxp", HONEST["transfer"][0]), "-o", tmp_path / "a.html", *flags.split())
    assert result.code == 2 and message in result.err and not (tmp_path / "a.html").exists()


def test_a_false_certificate_gets_no_page(tmp_path):
    assert run("report", write(tmp_path / "a.bxp", FALSE), "-o", tmp_path / "a.html").code == 1
    assert not (tmp_path / "a.html").exists()


@pytest.mark.parametrize("name", ["empty", "infeasible", "lift", "rest", "convex plan", "no bound", "cover", "face"])
def test_every_shape_of_proof_has_a_page(name, tmp_path):
    page = page_of(HONEST[name][0], tmp_path)
    assert "Theorem" in page and not re.search(r'="-?(nan|inf)', page)


def test_every_minimiser_is_marked(tmp_path):
    assert page_of(HONEST["cover"][0], tmp_path).count('class="minimiser"') == 2


def test_the_page_loads_nothing_and_a_name_is_no_markup(tmp_path):
    name, tags, links, texts = '</title><script src="a.js"></script><iframe>', set(), [], []

    class Reader(HTMLParser):
        handle_data = texts.append

        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            links.extend(value for key, value in attributes if key in ("src", "href"))

    Reader().feed(page_of(named(parabola(1), name), tmp_path))
    assert not tags & {"script", "iframe", "link"}
    assert links and all(link.startswith("data:") for link in links)
    assert f"{name} " in texts


def test_pictures_stay_small_even_if_every_pixel_is_a_box_of_its_own(tmp_path):
    with open_proof(write(tmp_path / "a.bxp", PLANE)) as proof:
        canvas = Picture(choose_slice(proof, None, [], {})).whole
    inks = bytes(k % (2 * len(COLOURS)) for k in range(256))
    canvas._pixels[:] = random.Random(0).randbytes(canvas.width * canvas.height).translate(inks)
    assert len(boxes_figure(canvas, [canvas, canvas], ["x", "y"], [])) < 4_000_000


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_shows_the_colours(tmp_path):
    page_of(PLANE, tmp_path)
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --window-size=1100,1100"
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    words = [
        "chromium",
        *flags.split(),
        offline,
        f"--user-data-dir={tmp_path}/profile",
        f"--screenshot={tmp_path}/a.png",
    ]
    subprocess.run([*words, (tmp_path / "a.html").as_uri()], check=True, capture_output=True, timeout=300)
    data, compressed = (tmp_path / "a.png").read_bytes(), b""
    width, channels, position = int.from_bytes(data[16:20]), {2: 3, 6: 4}[data[25]], 8
    while position < len(data):
        size = int.from_bytes(data[position : position + 4])
        compressed += data[position + 8 : position + 8 + size] * (data[position + 4 : position + 8] == b"IDAT")
        position += size + 12
    seen = _colours(zlib.decompress(compressed), width, channels)
    assert all(seen[COLOURS[reason]] > 40_000 for reason in ("natural bound", "infeasible", "convex"))


def _colours(raw, width, channels):
    """How many pixels of a PNG have each colour."""
    stride, seen = width * channels, Counter()
    above = bytes(stride)
    for start in range(0, len(raw), stride + 1):
        kind, row = raw[start], bytearray(raw[start + 1 : start + 1 + stride])
        for k in range(stride if kind else 0):
            a, b, c = (row[k - channels], above[k], above[k - channels]) if k >= channels else (0, above[k], 0)
            guess = min(a, b, c, key=lambda t: abs(a + b - c - t)) if kind == 4 else (a, b, (a + b) // 2)[kind - 1]
            row[k] = (row[k] + guess) % 256
        seen.update(f"#{row[k : k + 3].hex()}" for k in range(0, stride, channels))
        above = row
    return seen
