import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpseq.tables import files
from gpseq.tables.read import read_table
from gpseq.tables.write import write_table

CLEAN = "größe,cost\n0.25,1500\n-3,2.125\n"
VARIANTS = {
    "clean": CLEAN,
    "semicolons and decimal commas": "größe;cost\n0,25;1500\n-3;2,125\n",
    "quoted decimal commas": 'größe,cost\n"0,25",1500\n-3,"2,125"\n',
    "grouped digits": "größe;cost\n0,25;1.500\n−3;2,125\n",
    "tabs, trailing": "größe\tcost\t\n0.25\t1500\t\n-3\t2.125\t\n",
    "aligned": "  größe     cost\n  -----   ------\n   0.25  1.5D+03\n     -3    2.125\n",
    "commented header": "# written by a solver\n# größe cost\n0.25 1500\n# restart\n-3 2.125\n",
    "title and empty rows": "Cost study 2026,\n,\n\nGRÖSSE , Cost\n0.25,1500\n\n,\n-3,2.125\n\n",
    "separator hint": "sep=;\ngröße;cost\n0.25;1500\n-3;2.125",
    "units and a repeated header": "größe,cost\nmm,EUR\n0.25,1500\ngröße,cost\n-3,2.125\n",
    "pandas index": ",größe,cost\n0,0.25,1500\n1,-3,2.125\n",
    "R row names": '"größe" "cost"\n"1" 0.25 1500\n"2" -3 2.125\n',
    "old Mac lines": CLEAN.replace("\n", "\r"),
    **{
        name: CLEAN.replace("\n", "\r\n").encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
}


def read(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    table = read_table(tmp_path / "t.csv", ["cost"], **options)
    return [table.numbers("größe", required=True).tolist(), table.numbers("cost").tolist()]


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_read_as_the_clean_file(name, tmp_path):
    assert read(tmp_path, VARIANTS[name]) == [[0.25, -3], [1500, 2.125]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("größe\tcost\n1\t1,500\n", r"row 2, column 'cost'.*could be 1500 or 1.5"),
        ("größe,cost\n1,2\n\n2,12 kg\n", "row 4, column 'cost': '12 kg' is not a number"),
        ("größe,cost\n1,2\n,3\n", "row 3, column 'größe': the value is missing"),
        ("größe,cost\n1,2\n0,5,3\n4,5\n", "row 3 has 3 values"),
        ("größe cost\n1 2\n3\n4 5\n", "row 3 has 1 values"),
        ('größe,cost,note\n1,2,"oops\n3,4,ok\n', "row 2 has a quote that is not closed"),
        ("größe,cost,cost\n1,2,3\n", "two columns"),
        ("größe,coast\n1,2\n", "Did you mean 'coast'"),
        ("1,2\n3,4\n", "no header row"),
        ("", "no header row"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable"),
    ],
)
def test_a_doubtful_file_gets_a_message_with_its_place(content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_options_settle_doubt(tmp_path):
    assert read(tmp_path, "größe\tcost\n1\t1,500\n", decimal="comma")[1] == [1.5]
    assert read(tmp_path, CLEAN.encode("mac-roman"), encoding="mac-roman")[1] == [1500, 2.125]


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Notes on the trial"])
    sheet = book.create_sheet("runs")
    for row in [[None, "Trial"], [], [None, "X", "Cost"], [None, 0.1, 3], [None, "0,2", "#DIV/0!"]]:
        sheet.append(row)
    book.save(path)
    table = read_table(path, ["x", "cost"])
    np.testing.assert_equal([table.numbers("x"), table.numbers("cost")], [[0.1, 0.2], [3, np.nan]])
    book.copy_worksheet(sheet).append([None, 1, "=B6*2"])
    book.save(path)
    with pytest.raises(ValueError, match="--sheet"):
        read_table(path, ["x", "cost"])
    with pytest.raises(ValueError, match=r"row 6.*no saved value"):
        read_table(path, ["x", "cost"], sheet="runs Copy").numbers("cost")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_text_stays_text_and_comes_back(suffix, tmp_path):
    texts, path = ["=A1", "+1", "-x", "@a", "a; =b", 'q"', "<b>é", "#1"], tmp_path / f"t{suffix}"
    write_table(path, {"=name": texts, "y": [0.1 + 0.2] * 8})
    table = read_table(path, ["=name", "y"])
    assert table.categories("=name", texts) == texts and table.numbers("y") == pytest.approx([0.1 + 0.2] * 8, rel=1e-15)
    if suffix == ".xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    else:
        assert not any(line.lstrip('"').startswith(tuple("=+-@")) for line in path.read_text("utf-8-sig").splitlines())


def test_an_oversized_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    with pytest.raises(ValueError, match="larger than the limit"):
        read(tmp_path, CLEAN)


def test_a_hash_starts_a_comment_but_also_a_category(tmp_path):
    assert read(tmp_path, "run,größe,cost\n1,1,2\n# 2,3,999\n#3,4,999\n4,5,6\n") == [[1, 5], [2, 6]]
    assert read(tmp_path, "grit,wood,größe,cost\n#80,oak,1,2\n#a remark\nnone,ash,5,6\n") == [[1, 5], [2, 6]]


NUMBERS = st.one_of(st.floats(-1e30, 1e30), st.integers(-(10**6), 10**6).map(lambda n: n / 1000), st.integers(-9, 9999))


@given(
    st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("   ", "."), ("|", ".")]),
    st.sampled_from(["", "# a note, 3\n", "Trial 7\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_layout_gives_the_numbers_or_says_that_they_read_two_ways(tmp_path, rows, marks, title, encoding, end):
    lines = [marks[0].join(str(cell).replace(".", marks[1]) for cell in row) for row in [("größe", "cost"), *rows]]
    content, expected = (title + end.join(lines)).encode(encoding), np.transpose(rows).tolist()
    try:
        assert read(tmp_path, content) == expected
    except ValueError as error:
        assert "could be" in str(error)
        assert read(tmp_path, content, decimal="point" if marks[1] == "." else "comma") == expected


@given(st.lists(st.sampled_from([b"cost", "größe".encode(), b"PK", *(bytes([b]) for b in b'19.,;| \t\n\r"#-e\0\xff')])))
def test_any_bytes_give_columns_or_an_error_that_names_the_file(tmp_path, pieces):
    for start in (b"", "größe,cost\n".encode()):
        try:
            sizes, costs = read(tmp_path, start + b"".join(pieces))
        except ValueError as error:
            assert "t.csv" in str(error)
        else:
            assert len(sizes) == len(costs) and np.isfinite(sizes).all()
