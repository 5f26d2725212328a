"""The gradebook and the pages grow from run to run, lose nothing, and keep text as text."""

import csv
import io

import pytest

from adrc_kit import output
from adrc_kit.cli import grade
from adrc_kit.grading import feedback
from adrc_kit.grading.gradebook import Gradebook
from adrc_kit.grading.marks import Answer, Mark
from adrc_kit.grading.students import File


def mark(student, exercise="2.1", text="fine", passed=True, **fields):
    answer = Answer(exercise, "Title", passed, text, code=text)
    chapter = int(exercise.split(".")[0])
    return Mark(student, f"{student}.ipynb", chapter, [answer])._replace(**fields)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "marks.csv"


def add(path, *marks):
    return Gradebook(path, [each.file for each in marks]).add(marks)


def columns(path, *names, encoding="utf-8-sig", delimiter=","):
    lines = io.StringIO(path.read_bytes().decode(encoding), newline="")
    return [tuple(row[n] for n in names) for row in csv.DictReader(lines, delimiter=delimiter)]


def test_the_table(path):
    add(path, mark('Łukasz "李", Jr', "10.1", notes=["odd"]), mark("b", id="7", late=True))
    assert path.read_bytes().decode() == (
        "\ufeffstudent,file,chapter,2.1,10.1,passed,total,notes,id,late\r\n"
        '"Łukasz ""李"", Jr","Łukasz ""李"", Jr.ipynb",10,,1,1,1,odd,,\r\n'
        "b,b.ipynb,2,1,,1,1,,7,1\r\n"
    )


def test_rows_follow_the_files_whichever_finishes_first(path):
    gradebook = Gradebook(path, ["a.ipynb", "b.ipynb", "c.ipynb"])
    for student in "cab":
        gradebook.add([mark(student)])
    assert columns(path, "student") == [("a",), ("b",), ("c",)]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(1)", "\t=1", "\r=1", "a;=1+1"])
@pytest.mark.parametrize("separator", ",;")
def test_no_cell_is_a_formula(path, name, separator):
    add(path, mark(name, id=name))
    add(path, mark(name, id=name, passed=False))
    with path.open(encoding="utf-8-sig", newline="") as file:
        _, row = csv.reader(file, delimiter=separator)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)
    assert name.strip()[-2:] in "".join(row)


@pytest.mark.parametrize(
    "content", [b"student,mark", b"PK\3\4\xff\0", b'student,chapter,passed\n"a']
)
def test_another_file_is_never_replaced(path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match="--csv would overwrite"):
        add(path, mark("a"))
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("encoding", "delimiter", "heading"),
    [
        ("utf-8-sig", ",", "2.1"),
        ("cp1252", ";", "02. Jan"),
        ("cp1252", ";", "02.01.2026"),
        ("utf-8-sig", ";", "2,1"),
        ("utf-16", "\t", "2.1"),
    ],
)
def test_a_sheet_that_a_spreadsheet_saved_gains_a_row(path, encoding, delimiter, heading):
    rows = [
        ["remark", "student", "file", "chapter", heading, "passed", "total", "notes", "id", "late"],
        ["très bien;\nsee me", "Zoë", "z.ipynb", "2", "1", "1", "1", "", "", ""],
        ["ill", "Ann Lee", "old.ipynb", "2", "0", "0", "1", "", "7", "", "no heading"],
    ]
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    add(path, mark("leeann", id="007"), mark("dan", "1.1"))
    dialect = {"encoding": encoding, "delimiter": delimiter}
    assert columns(path, "remark", "student", "1.1", "2.1", "", **dialect) == [
        ("très bien;\nsee me", "Zoë", "", "1", ""),
        ("ill", "leeann", "", "1", "no heading"),
        ("", "dan", "1", "", ""),
    ]


def test_a_name_that_the_code_page_lacks_turns_the_sheet_into_utf8(path):
    path.write_bytes("student;chapter;passed\nZoë;2;3\n".encode("cp1252"))
    add(path, mark("李"))
    assert columns(path, "student", "passed", delimiter=";") == [("Zoë", "3"), ("李", "1")]


def test_spaces_and_split_accents_do_not_hide_a_row(path):
    path.write_text("student, file, chapter, passed, id\nZoe\u0308, old, 2, 0, \n", "utf-8")
    add(path, mark("Zoë"))
    assert columns(path, "student", "passed") == [("Zoë", "1")]
    assert path.read_text("utf-8").count("id") == 1


def test_only_the_same_students_same_chapter_is_replaced(path):
    add(path, mark("Li", id="7", file="a", passed=False))
    add(path, mark("Li", "3.1", id="7", file="b"))
    add(path, mark("Li", id="8", file="c"))
    add(path, Mark("Li", "a", notes=["Not graded"], id="7"))
    assert columns(path, "file", "passed") == [("a", "0"), ("b", "1"), ("c", "1"), ("a", "0")]
    again = mark("Li", id="7", file="d")
    assert add(path, again) == [(again, "a")]
    assert columns(path, "file", "passed", "notes")[0] == ("d", "1", "Before: 0 of 1, for a.")


def test_two_notebooks_of_one_student_keep_their_rows(path):
    for _ in range(2):
        add(path, mark("ann", file="a"), mark("ann", file="b", passed=False))
    assert columns(path, "file", "passed", "notes") == [("a", "1", ""), ("b", "0", "")]


def test_a_remark_among_the_notes_outlives_any_run(path):
    add(path, mark("ann", notes=["Odd."]))
    path.write_bytes(path.read_bytes().replace(b"Odd.", b"Odd. Asked her."))
    edited = path.read_bytes()
    add(path, mark("ann", notes=["Odd."]))
    assert path.read_bytes() == edited
    add(path, mark("ann", passed=False))
    assert columns(path, "notes") == [("Before: 1 of 1, for ann.ipynb. Odd. Asked her.",)]


def test_a_releases_gradebook_gains_the_new_columns(path):
    path.write_text(
        "student,file,chapter,2.1,passed,total,notes,ID\n"
        "Li,c.zip/Li_7_assignsubmission_file/a.ipynb,2,0,0,1,,s123\n"
        "EE,EE_401_2026_a.zip/bo.ipynb,2,1,1,1,,s124\n"
    )
    add(path, mark("Li", id="8"), mark("bo", file="EE_401_2026_a.zip/bo.ipynb"))
    add(path, mark("Li", id="7", file="again.ipynb"))
    assert columns(path, "student", "passed", "ID", "id") == [
        ("Li", "1", "s123", "7"),
        ("bo", "1", "s124", ""),
        ("Li", "1", "", "8"),
    ]


def test_marks_wait_while_the_gradebook_is_locked(path, monkeypatch, capsys):
    def locked(path, content):
        raise PermissionError("in use")

    results = grade._Results([File(f"{name}.ipynb") for name in "abc"], path, None)
    with monkeypatch.context() as patch:
        patch.setattr(output, "replace", locked)
        results.add(mark("b"))
        results.add(mark("c"))
    assert capsys.readouterr().err.count("if the file is open, close it") == 1
    results.add(mark("a"))
    assert columns(path, "student") == [("a",), ("b",), ("c",)]


def test_a_name_cannot_steer_a_terminal_or_turn_the_writing_round(path):
    add(path, mark("a\x1bb\u202ec\u2067d\ne"))
    assert columns(path, "student") == [("a\ufffdb\ufffdc\ufffdd e",)]


def pages(folder):
    return {page.name: page.read_text("utf-8") for page in folder.iterdir()}


def test_each_student_has_a_page_that_any_system_can_store(tmp_path):
    students = ["zoe", "Zoe", "z oe", "../up", "a:b", "a?b", "CON", "..", "李" * 200, "李" * 201]
    for _ in range(2):
        for student in students:
            feedback.write(tmp_path, [mark(student, text="<script>\r\n", notes=["a suspicion"])])
    assert len({name.lower() for name in pages(tmp_path)}) == len(students)
    assert "_CON.html" in pages(tmp_path)
    for html in pages(tmp_path).values():
        assert "&lt;script&gt;" in html
        assert "<script" not in html
        assert "suspicion" not in html


def test_a_page_gains_chapters_and_renews_only_the_one_marked_again(tmp_path):
    feedback.write(tmp_path, [Mark("ann", "broken.ipynb")])
    for exercise, text in ("10.1", "tenth"), ("2.1", "first try"), ("2.1", "second try"):
        assert feedback.write(tmp_path, [mark("ann", exercise, text)]) is None
    (html,) = pages(tmp_path).values()
    assert html.index("second try") < html.index("tenth")
    assert "first try" not in html
    assert "broken" not in html


def test_a_namesake_in_a_later_run_has_another_page(tmp_path):
    feedback.write(tmp_path, [mark("Li", text="hers", id="7")])
    feedback.write(tmp_path, [mark("Li", "3.1", text="his", id="8")])
    feedback.write(tmp_path, [mark("Li (8)", "4.1", text="more", id="8")])
    found = pages(tmp_path)
    assert sorted(found) == ["Li (8).html", "Li.html"]
    assert [f"<p>{text}<" in found["Li.html"] for text in ("hers", "his", "more")] == [1, 0, 0]


def test_an_edited_page_is_never_replaced(tmp_path):
    page, beside = tmp_path / "ann.html", tmp_path / "ann_2.html"
    feedback.write(tmp_path, [mark("ann")])
    edited = page.read_bytes().replace(b"<p>fine", b"<p>Well done! fine")
    page.write_bytes(edited)
    assert feedback.write(tmp_path, [mark("ann")]) is None
    assert not beside.exists()
    assert feedback.write(tmp_path, [mark("ann", "3.1", "third")]) == (page, beside)
    feedback.write(tmp_path, [mark("ann", "4.1", "fourth")])
    assert page.read_bytes() == edited
    assert all(text in pages(tmp_path)["ann_2.html"] for text in ("third", "fourth"))


def test_a_page_of_unknown_making_is_kept(tmp_path):
    (tmp_path / "ann.html").write_text("mine")
    feedback.write(tmp_path, [mark("ann")])
    assert pages(tmp_path).keys() == {"ann.html", "ann_2.html"}
    assert pages(tmp_path)["ann.html"] == "mine"


def test_an_instructor_s_own_passed_does_not_hide_the_exercises(path):
    path.write_text("student;Passed;file;chapter;2,1;passed\na;yes;a.ipynb;2;1;1\n")
    add(path, mark("b"))
    assert columns(path, "Passed", "2.1", delimiter=";") == [("yes", "1"), ("", "1")]
