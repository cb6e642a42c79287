"""Class lists, as people and spreadsheets save them."""

import re

import pytest

from booktools.sheets.roster import RosterError, Student, read_class


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, name="class.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_class(str(tmp_path / name))

    return save_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    roster = read(end.join(["", " sé01 ", "", "s002,\xa0 b", ""]).encode(encoding), "class.txt")
    assert roster.students == [Student("sé01"), Student("s002, b")]
    assert any("Windows-1252" in note for note in roster.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        "ID,Name\n001,a b\n002,c d\n",
        'sep=;\n"Full name";"Student ID";Mark\n"a b";001;7,5\n;;\nc d;002\n',
        "Autumn term,,\n\nSurname,First name,ID number\nb,a,001\nd,c,002",
        "email\tname\tid\ns001\ta b\t001\ns002\tc d\t002\n",
    ],
)
def test_a_spreadsheet_is_read_by_its_headings(read, text):
    assert read(text).students == [Student("001", "a b"), Student("002", "c d")]


def test_a_heading_is_no_student_and_an_id_tells_namesakes_apart(read):
    assert read('Name\ns001\n"s002, b"\n').students == [Student("s001"), Student("s002, b")]
    assert len(read("ID,Name\n1,same\n2,same\n").students) == 2


def test_a_name_is_no_heading_and_a_total_is_no_student(read):
    names = ["s001", "Student, Test", "s003"]
    assert read("\n".join(names), "class.txt").students == [*map(Student, names)]
    assert read("ID, Name\n1, a\n", "class.txt").students == [Student("1", "a")]
    roster = read("ID,Mark\ns001,7\nTotal,7\n")
    assert roster.students == [Student("s001")] and "line 3, 'Total'" in roster.notes[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("s001\ns002\n\nS001 \n", "lines 1 and 4 are both"),
        ("s\u00e9\nse\u0301\n", "lines 1 and 2 are both"),
        ("\n \n", "has 0 students"),
        ("ID,Name\n", "has 0 students"),
        ("s001,7\ns002,8\n", "line 1 has several columns"),
        ("ID,Name\ns001,a\n,b\n", "line 3 has nothing under 'ID'"),
        ("ID,Name\ns001,b, a\n", "line 2 has more cells"),
        ('ID,Name\ns001,"a\ns002,b\n', "line 2 is not valid CSV"),
        ("ID,ID\n1,2\n", "two columns are headed"),
        ("ID\n2.02E+11\n", "spreadsheet has rounded"),
        ("s" * 200, "too long"),
        ("s001\ns0\x0702\n", "line 2 has a damaged character"),
        (b"PK\x03\x04", "workbook"),
        ("sé01\n".encode() + "sé02\n".encode("cp1252"), "mixture"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(read, content, message):
    with pytest.raises(RosterError, match=f"class.csv: .*{message}"):
        read(content)


def test_counts_and_missing_files(tmp_path):
    assert [student.id for student in read_class("2").students] == ["s001", "s002"]
    for count in ("0", "-3", "100000"):
        with pytest.raises(RosterError, match="from 1 to"):
            read_class(count)
    for path in (tmp_path / "absent.txt", tmp_path):
        with pytest.raises(RosterError, match="neither a number of students nor a list"):
            read_class(str(path))


def test_file_names_are_safe_and_distinct():
    ids = ["a b", "a_b", "a/b", "a\\b", "../a b", "a:b", "..", "?", "学" * 100, "学" * 101]
    slugs = [Student(each).slug for each in ids]
    assert len(set(slugs)) == len(ids)
    for slug in slugs:
        assert re.fullmatch(r"[\w-]+(\.[a-z]+)?", slug) and len(slug.encode()) < 200
