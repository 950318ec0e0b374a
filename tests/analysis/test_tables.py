import pytest
from hypothesis import given
from hypothesis import strategies as st

from spiralwatch.errors import UserError
from spiralwatch.tables import open_table

COLUMNS = {"name": ("nome",), "flow_lph": ("flow L/h", "vazão L/h"), "head_m": ("head",)}
CLEAN = "name,flow_lph,head_m\nSão,1234.5,2.5\nB,7,\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_table(path, COLUMNS, required=["flow_lph"]) as table:
            return [
                (
                    table.text(row, "name"),
                    table.number(row, "flow_lph"),
                    table.number(row, "head_m"),
                )
                for row in table
            ]

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        "Nome;Vazão (L/h);HEAD M \r\nSão;1.234,5;2,5\r\n;;\r\nB;7;#N/D\r\n".encode("cp1252"),
        'name, flow_lph, head_m\nSão, "1,234.5", 2.5 m\nB, 7, n/a\n',
        'name,flow_lph,head_m\nSão,"1 234,5","2,5"\nB,7e0\n',
        f"sep=,\nHead,of the farm\n\n{CLEAN}Total,1241.5,2.5\n",
        f"```csv\n{CLEAN}```\n\0\0\0",
        'Head,Flow,Name,Notes\nm,L/h,,\n2.5,1234.5,São,"two\nlines"\n,7,B,\n',
        "name,flow_lph,head_m\nSão,1234.5,2.5,\n# refitted\nname,flow_lph,head_m\nB,7,\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == [("São", 1234.5, 2.5), ("B", 7, None)]


@pytest.mark.parametrize(
    ("rows", "flow_lph"),
    [("1.234;2,5", 1234), ("1.234;2.5", 1.234), ("1,234;2.5", 1234), ("1,234;2", 1.234)],
)
def test_the_rest_of_the_file_settles_a_mark_before_three_digits(read, rows, flow_lph):
    assert read(f"flow_lph;head_m\n{rows}\n")[0][1] == flow_lph


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2,3\n", "no header row with column names such as name, flow_lph"),
        ("name,head_m\n", "no flow_lph column; it has name, head_m"),
        ("flow_lph,Flow (L/h)\n", "two columns for flow_lph"),
        ("title\nflow_lph\n1\n\nabout 5\n", "line 5: flow_lph 'about 5' is not a number"),
        ("flow_lph\n1\n1e999\n", "line 3: flow_lph '1e999' is not a number"),
        ("flow_lph,head_m\n1,8 ft\n", "line 2: head_m '8 ft' is not a plain number"),
        ("flow_lph,head\nL/h,ft\n1,8\n", "line 2: head_m 'ft' is neither"),
        ("flow_lph;head_m\n1.234;2\n", "could be either 1234 or 1.2340"),
        ("flow_lph,head_m\n1,5,2,5\n", "line 2 has 4 cells under 2 headings"),
        ('flow_lph,name\n1,A\n2,"B\n3,C\n', "line 3: a quote is never closed"),
        ("flow_lph\n" + "1" * 30_000, "line 2 is over the limit"),
        (b"PK\x03\x04\x14\x00\x06\x00" + b"sheet" * 20, "save the sheet as CSV"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_table_that_cannot_be_read_is_refused_with_the_cause(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)


@given(st.text('0123456789.,;"e- m\n', max_size=30))
def test_any_rows_give_numbers_or_a_plain_error_and_the_quick_reader_agrees(tmp_path, rows):
    path = tmp_path / "table.csv"
    path.write_text(f"flow_lph;head_m\n{rows}")
    try:
        with open_table(path, COLUMNS) as table:
            cells = [(row[1][0], table.number(row, "flow_lph")) for row in table]
    except UserError as error:
        assert "line" in str(error)
        return
    for text, value in cells:
        try:
            assert table.quick_number("flow_lph")(text) == value
        except ValueError:
            continue
