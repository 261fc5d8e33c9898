"""Tables as people save them are read right, or refused with the line and the way out."""

import numpy as np
import pytest

import simcache as sc

CLEAN = "time,item,size\n0.5,café,10\n1.25,b,2000\n2,café,10\n"
EXPECTED = sc.Trace(["café", "b", "café"], [0.5, 1.25, 2], [10, 2000, 10])
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.strip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("0.5", '"0,5"').replace("1.25", '"1,25"'),
    "Excel's hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "quotes": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "spaces": CLEAN.replace(",", " , "),
    "letter case": " Time (s),ITEM ID ,Size (bytes)\n" + BODY,
    "title": "Requests, March\nExported,2024-03-01\n\n" + CLEAN,
    "padded title": "Items,,\n,,\n" + CLEAN,
    "two header rows": "When,What,\n" + CLEAN,
    "known names above the header": "Item,Values,\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n  \n,,\n"),
    "comments": "# proxy 7\n" + CLEAN + "# end, at last\n",
    "trailing delimiters": each_line(lambda line: line + ","),
    "index": f",{HEADER}\n" + "".join(f"{at},{row}\n" for at, row in enumerate(ROWS)),
    "saved index": f"Unnamed: 0,{HEADER}\n" + "".join(f"7,{row}\n" for row in ROWS),
    "joined files": CLEAN.replace("2,café", f"\ufeff{HEADER}\n2,café"),
    "whole numbers as floats": CLEAN.replace("10", "10.0").replace("2000", "2E+03"),
    "a long note": f"{HEADER},note\n" + "".join(f'{row},"a,""b""\nc"\n' for row in ROWS),
}


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
@pytest.mark.parametrize("change", SAVED)
def test_the_way_of_saving_changes_nothing(write, change, name):
    assert sc.read_trace(write(name, SAVED[change])) == EXPECTED


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("1\n2\n1\n", [1, 2, 1]),
        ("a\nb\na\n", ["a", "b", "a"]),
        ("key0\nkey1\n", ["key0", "key1"]),
        ("5\n", [5]),
        ("id\n", []),
        ("time,id\n", []),
        ("id\n1\n2\n", [1, 2]),
        ("Key\na\nb\n", ["a", "b"]),
        ("movie_id\n1\n2\n", [1, 2]),
        ("Last week\n\nitem\na\nb\n", ["a", "b"]),
        ("Last week\nitem\na\nb\n", ["a", "b"]),
        ("product_id\na\nb\n", ["a", "b"]),
        ("url,p50,p99\na,0.5,1.5\na,0.5,1.5\n", ["a", "a"]),
        ("url,values\na,0.5\na,1.5\n", ["a", "a"]),
        ("a\nb\nkey\n", ["a", "b", "key"]),
        ("a\nb\nkey\nc\n", ["a", "b", "key", "c"]),
        ("/path\n/url\n", ["/path", "/url"]),
        ("#a\n#b\n*\n", ["#a", "#b", "*"]),
        (",0\n0,7\n1,8\n", [7, 8]),
        ("time,film\n0,7\n1,8\n", [7, 8]),
        ("query\nwhere is it\nyes, please\n", ["where is it", "yes, please"]),
        ("my id\nwhat is my key\nhi\n", ["my id", "what is my key", "hi"]),
        ('"a"\n"b,c"\n"Heat" trailer\n', ["a", "b,c", '"Heat" trailer']),
        ("7\n007\n1e5\n100000\n", ["7", "007", "1e5", "100000"]),
        ("17.0\n1.700000000000000000e+01\n-3\n", [17, 17, -3]),
    ],
)
def test_a_header_is_no_request_and_a_request_no_header(write, name, text, items):
    trace = sc.read_trace(write(name, text), time_column=False)
    assert trace == sc.Trace(items)


@pytest.mark.parametrize(
    ("text", "message", "options", "items"),
    [
        ("film\n1\n2\n", r'line 1: "film" may be a header.*--header', {"header": True}, [1, 2]),
        ("film\n1\n2\n", "may be a header", {"header": False}, ["film", "1", "2"]),
        ("key\nb\nkey\n", "may be a header", {"header": False}, ["key", "b", "key"]),
        ("0,5\n1,6\n", "line 1: .*no header.*--item-column", {"item_column": 1}, [5, 6]),
        ("a,b\nc,d\n", "line 1: .*--format", {"format": "keys"}, ["a,b", "c,d"]),
        ("7 2 0 0\n3 1 0 1\n", "webcachesim, arc", {"format": "arc"}, [7, 8, 3]),
        ("id,url\n1,a\n", '"id", "url" could each.*--item-column', {"item_column": "url"}, ["a"]),
        ("user,film\n1,2\n", '--item-column. to one of "user", "film"', {"item_column": 1}, [2]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, text, message, options, items):
    path = write("a.csv", text)
    with pytest.raises(sc.InputError, match=message):
        sc.read_trace(path)
    assert sc.Trace(items) == sc.Trace(as_written(sc.read_trace(path, **options)))


@pytest.mark.parametrize(
    ("text", "decimal", "size"),
    [
        ("id;size\n1;12,000\n", ".", 12_000),
        ('id,size\n1,"1,200"\n', ".", 1200),
        ("id;size\n1;12.000\n", ",", 12_000),
    ],
)
def test_a_size_with_two_readings_names_the_option_that_settles_it(write, text, decimal, size):
    path = write("a.csv", text)
    with pytest.raises(sc.InputError, match=r'line 2, column "size".*thousands.*--decimal'):
        sc.read_trace(path, size_column="size")
    assert sc.read_trace(path, decimal=decimal).sizes.tolist() == [size]


def as_written(trace):
    return trace.items if trace.ids is None else trace.ids[trace.items]


@pytest.mark.parametrize("rows", [3, 20_000])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,2", "2 fields where the table has 3"),
        ("1,2,3,4", "4 fields where the table has 3"),
        ("1,,3", "the key is missing"),
        ("1,NaN,3", "is no key"),
        ("1,9.0072E+15,3", "rounded as a float"),
        ("1,9007199254740992.0,3", "rounded as a float"),
        ("Total,2,3", "not a number"),
        ("#N/A,2,3", "no number"),
        ("inf,2,3", "not a finite number"),
        ("1,2,-3", "not a whole number"),
        ("1,2,1.5", "not a whole number"),
        ('1,"2,3', "quote is not closed"),
    ],
)
def test_a_faulty_row_is_refused_by_its_line(write, rows, line, message):
    path = write("a.csv", "time,id,size\n" + "10,200,3\n" * rows + line + "\n10,200,3\n")
    with pytest.raises(sc.InputError, match=rf"a\.csv: line {rows + 2}\b.*{message}"):
        sc.read_trace(path, time_column="time", size_column="size")


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.csv", b"", "empty"),
        ("a.csv", "id\n1\n2\n".encode("utf-16")[:-1], "cut off"),
        ("a.csv", "id\n1\n2\n".encode("utf-32"), "UTF-32"),
        ("a.csv", bytes(range(256)), "binary"),
        ("a.txt", b"<!DOCTYPE html>\n<p>Not found\n", "web page"),
        ("a.txt", b"1\n2\n3\n4\n5,6\n", "line 5"),
        ("a.txt", b"1\n" * 300 + b"\0\0\0", "line 301.*NUL"),
        ("a.bin", np.arange(300).tobytes(), "--format"),
        ("a.json", b'[{"id": 1}, {"id": 2}', "cut off"),
        ("a.jsonl", b'{"id": 1}\n{"id": 2', "line 2"),
        ("a.jsonl", b'{"id": 1}\n{"id": null}', "line 2.*missing"),
    ],
)
def test_what_is_no_trace_is_refused(write, name, contents, message):
    with pytest.raises(sc.InputError, match=message):
        sc.read_trace(write(name, contents))


def test_a_code_page_changes_no_count_and_can_be_named(write):
    keys = ["表示", "ソ", "表示"]
    path = write("a.csv", "\n".join(["key", *keys]).encode("cp932"))
    assert sc.read_trace(path).items.tolist() == [0, 1, 0]
    assert sc.read_trace(path, encoding="cp932") == sc.Trace(keys)
    with pytest.raises(sc.InputError, match="line 2 is not UTF-8"):
        sc.read_trace(path, encoding="utf-8")


def test_keys_in_a_code_page_that_pass_for_utf8_stay_distinct(write):
    keys = [b"\xc3\xa9\xc3\xa9", b"\xe9\xe9", b"\xb1\xed\xb4\xef\xb4\xed"]
    assert sc.read_trace(write("a.txt", b"\n".join(keys))).items.tolist() == [0, 1, 2]


def test_a_stray_byte_in_utf8_is_mended(write):
    contents = "déjà\n".encode() + "déjà\n".encode().replace("à".encode(), b"\xe0")
    assert sc.read_trace(write("a.txt", contents)) == sc.Trace(["déjà"] * 2)


def test_a_comma_between_semicolons_is_a_decimal_mark(write):
    assert sc.read_trace(write("a.csv", "time;id\n1,125;7\n")) == sc.Trace([7], [1.125])


def test_string_keys_are_distinct_items(write):
    path = write("a.csv", "time,id\n" + "".join(f"{n},key{n}\n" for n in range(1000)))
    assert len(sc.read_trace(path).ids) == 1000
    assert sc.simulate(sc.LRU(10), sc.read_trace(path)).misses == 1000


@pytest.mark.parametrize(("name", "pattern"), [("a.txt", "{}\n"), ("a.jsonl", '{{"id": {}}}\n')])
def test_large_ids_lose_no_digit(write, name, pattern):
    ids = [9007199254740992, 9007199254740993, 18446744073709551615, 18446744073709551615]
    trace = sc.read_trace(write(name, "".join(map(pattern.format, ids))))
    assert trace.items.tolist() == ids
    run = sc.simulate(sc.LRU(5), trace, record=True)
    assert run.served_by.tolist() == [-1, -1, -1, ids[-1]]


@pytest.mark.parametrize("policy", [sc.LRU(500), sc.Belady(500)])
@pytest.mark.parametrize(("early", "late"), [(-1, 2**64 - 1), (2**64 - 1, -1)])
def test_a_string_after_many_integers_is_one_more_item(write, policy, early, late):
    keys = [early, *range(300), "a", late, 2**70, *range(300), "a", late, early]
    path = write("a.txt", "".join(f"{key}\n" for key in keys))
    for requests in sc.read_trace(path), sc.stream_trace(path, chunk_size=50), keys:
        assert sc.simulate(policy, requests).misses == 304


def test_sizes_of_zero_and_sizes_that_change_follow_the_documented_rule(write):
    # a takes no room; b keeps the 6 bytes it came with, so c fits beside it.
    path = write("a.csv", "id,size\na,0\nb,6\nb,9\nc,4\nb,9\na,0\n")
    run = sc.simulate(sc.LRU(10, unit="bytes"), sc.read_trace(path), record=True)
    assert run.hit.tolist() == [False, False, True, False, True, True]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"format": "xml"}, ValueError, "format must be one of csv"),
        ({"encoding": "klingon"}, ValueError, "encoding must be"),
        ({"delimiter": "::"}, ValueError, "delimiter must be"),
        ({"item_column": 1.5}, TypeError, "item_column must be"),
        ({"item_column": "url"}, sc.InputError, 'is "url", but the columns are "time", "item"'),
        ({"item_column": 3}, sc.InputError, "is 3, but the columns are"),
        ({"colum": 0}, TypeError, "unexpected keyword argument 'colum'"),
    ],
)
def test_bad_options(write, options, error, message):
    with pytest.raises(error, match=message):
        sc.stream_trace(write("a.csv", CLEAN), **options)


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        sc.stream_trace(tmp_path / "absent")
    with pytest.raises(IsADirectoryError):
        sc.read_trace(tmp_path)
    with pytest.raises(TypeError, match="path must be"):
        sc.read_trace(3)
