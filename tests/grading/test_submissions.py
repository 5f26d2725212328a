"""Finding a class's notebooks, and whose they are."""

import io
import json
import zipfile
from pathlib import Path

import pytest

from adrc_kit.grading import editions, submissions

BOOK = b'{"cells": [{"cell_type": "code", "source": "1"}]}'
CH = "02_discrete_observer"
KNOWN = [
    editions.Edition(f"{name}.ipynb", name, [f"{n}.1"], [], [])
    for n, name in enumerate(["00_start_here", "01_continuous_adrc", CH])
]


def book(chapter, code=""):
    source = f"{code}\ngrade('{chapter}.1', mine)"
    return json.dumps({"cells": [{"cell_type": "code", "source": source}]}).encode()


def find(*paths, chapter=None):
    return submissions.find([Path(path) for path in paths], KNOWN, chapter)


def write(members):
    for name, content in members.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["class", "class.zip"])
def hand_in(request):
    def make(members, name="class", chapter=None):
        if request.param == "class.zip":
            write({f"{name}.zip": zipped(members)})
            return find(f"{name}.zip", chapter=chapter)
        write({f"{name}/{member}": content for member, content in members.items()})
        return find(name, chapter=chapter)

    return make


def find_zip(content):
    Path("class.zip").write_bytes(content)
    return find("class.zip")


def names(found):
    return sorted(each.student for each in found.submissions)


@pytest.mark.parametrize(
    "layout",
    [
        "{name}.ipynb",
        "{name}.IPYNB",
        "{name}.ipynb.json",
        "{name}.ipynb.txt",
        "{name}.json",
        "hw2-{name}/a.ipynb",
        "observer-submissions/observer-{name}/a.ipynb",
        "{n}-5555 - {name} - Mar 1, 2026 1200 PM - a.ipynb",
        f"{CH}_{{name}}.ipynb",
        f"{{name}} - {CH} (1).ipynb",
        "week 2/{name}.ipynb",
        "{name}/homework.ipynb",
        f"week 2/{{name}}/adrc-course/{CH}.ipynb",
        "{name}_{n}_assignsubmission_file_/a.ipynb",
        "{name}_{n}_assignsubmission_file_a.ipynb",
        f"{{name}}_{{n}}_765{{n}}_{CH}.ipynb",
        f"{{name}}_LATE_{{n}}_765{{n}}_{CH}-1.ipynb",
        "Week_2_{name}_attempt_2026-03-01-12-00-59_a_b.ipynb",
        "{n}-5555 - {name} - Mar 1, 2026 1200 PM/a.ipynb",
    ],
)
@pytest.mark.parametrize("students", [["Zoë", "李"], ["Łukasz"]])
def test_the_student_is_found_in_any_layout(hand_in, layout, students):
    if len(students) == 1 and layout.startswith(("{name}.", "week 2/{name}.")):
        students = ["Zoë", "Łukasz"]  # one such file alone could be anybody's
    found = hand_in({layout.format(name=s, n=1000 + i): BOOK for i, s in enumerate(students)})
    assert names(found) == students
    assert (found.errors, found.empty_handed) == ([], [])


def test_litter_is_skipped_and_a_missing_notebook_is_named(hand_in):
    litter = [
        "__MACOSX/zoe/._a.ipynb",
        "zoe/.ipynb_checkpoints/a-checkpoint.ipynb",
        "zoe/._a.ipynb",
    ]
    others = ["zoe/data.csv", "max/a.pdf", "index.html", "ann/a.ipynb", "zoe/a.ipynb"]
    found = hand_in(dict.fromkeys(litter + others, BOOK))
    assert (names(found), found.empty_handed) == (["ann", "zoe"], ["max"])


def test_namesakes_are_kept_apart(hand_in):
    found = hand_in({f"Wei Li_{n}_assignsubmission_file_/a.ipynb": BOOK for n in (7, 8)})
    assert names(found) == ["Wei Li (7)", "Wei Li (8)"]


def test_a_students_own_zip_is_opened_and_a_bad_file_keeps_its_owner(hand_in):
    found = hand_in({"zoe.zip": zipped({"x/a.ipynb": BOOK}), "max/a.ipynb": b"<", "ann.zip": b"PK"})
    faults = {each.student: each.fault for each in found.submissions}
    assert faults["zoe"] == ""
    assert "not a Jupyter notebook" in faults["max"]
    assert "not a whole zip" in faults["ann"]


def test_names_from_macos_and_windows_archivers():
    content = zipped({"Zoe__/a.ipynb": BOOK, "max\\a.ipynb": BOOK})
    found = find_zip(content.replace(b"Zoe__", "Zoe\u0308".encode()))
    assert names(found) == ["Zoë", "max"]


def test_nothing_is_unpacked(tmp_path):
    found = find_zip(zipped({"../up.ipynb": BOOK, f"{tmp_path}/root.ipynb": BOOK}))
    assert len(found.submissions) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["class.zip"]
    assert not (tmp_path.parent / "up.ipynb").exists()


def test_an_oversized_archive_is_refused_with_the_archives_inside_it(monkeypatch):
    monkeypatch.setattr(submissions, "MOST_BYTES", 10_000)
    found = find_zip(zipped({"a.ipynb": BOOK, "zeros": bytes(10_000)}))
    assert found.submissions == []
    assert "class.zip is too large" in found.errors[0]
    inner = zipped({"a.ipynb": BOOK + b" " * 6000})
    first, second = find_zip(zipped({"a.zip": inner, "b.zip": inner})).submissions
    assert first.notebook
    assert "too large" in second.fault


def test_an_oversized_notebook_is_not_read(hand_in, monkeypatch):
    monkeypatch.setattr(submissions, "LARGEST_FILE", 10)
    assert "clear its outputs" in hand_in({"a.ipynb": BOOK}).submissions[0].fault


def test_a_damaged_member_costs_only_its_own_row():
    content = bytearray(zipped({"a.ipynb": BOOK, "b.ipynb": BOOK}))
    content[45] ^= 0xFF
    damaged, whole = find_zip(content).submissions
    assert "cannot be unpacked" in damaged.fault
    assert whole.notebook


@pytest.mark.parametrize(
    "paths",
    [["[x]/*/*.ipynb"], ["**/*.ipynb"], ["[x]/???"], ["[x]", "[x]/zoe/a.ipynb"], ["[x]/*/*"]],
)
def test_patterns_and_repeats(paths):
    for name in ("zoe/a.ipynb", "max/a.ipynb", "max/a.pdf", "__MACOSX/a.ipynb"):
        Path("[x]", name).parent.mkdir(parents=True, exist_ok=True)
        Path("[x]", name).write_bytes(BOOK)
    found = find(*paths)
    assert (names(found), found.errors) == (["max", "zoe"], [])


@pytest.mark.parametrize("path", ["*.ipynb", "absent", "empty", "bad.zip"])
def test_a_path_that_gives_nothing_is_named(path):
    Path("empty").mkdir()
    Path("bad.zip").write_text("<html>")
    found = find(path)
    assert found.submissions == []
    assert [error.startswith(path) for error in found.errors] == [True]


@pytest.mark.parametrize(
    "download",
    [
        "EE_401_2026_Fall-Homework 2-98765",
        "ee_401_2026_fall",
        "gradebook_202610_12345_Homework2_2026-03-02-10-00-00",
        "2026-27 - Control - Week 2",
        "2026-27 - Control - March 2026/week 2",
        "ee_401_2026_fall/submissions",
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        "{name}_{n}_assignsubmission_file/a.ipynb",
        "Homework 2_{name}_attempt_2026-03-01-12-00-59_a.ipynb",
        "{name}_{n}_9{n}_a.ipynb",
        "{name}/a.ipynb",
        "{name}.ipynb",
    ],
)
def test_the_name_of_the_download_is_no_students(hand_in, download, layout):
    students = ["ann_lee", "bo_lee"]
    members = {layout.format(name=name, n=n): BOOK for n, name in enumerate(students, 7)}
    assert names(hand_in(members, download)) == students


@pytest.mark.parametrize(
    "paths",
    [
        ["hw_1_2_ann.ipynb", "hw_1_3_bob.ipynb"],
        ["ee_401_2026_ann.ipynb", "ee_401_2026_bob.ipynb"],
        ["ee_401_1001_a.ipynb", "ee_401_1002_a.ipynb"],
        ["ann/pid_1_2_final.ipynb", "bob/pid_1_2_final.ipynb"],
        ["monday/ann.ipynb", "monday/bob.ipynb", "friday/ann.ipynb"],
        ["monday/ann/a.ipynb", "monday/bob/a.ipynb", "friday/cy/a.ipynb"],
        ["submission 1/hw.ipynb", "submission 2/hw.ipynb"],
        ["submission1.ipynb", "submission2.ipynb"],
        [f"{CH}.ipynb", f"{CH} (1).ipynb"],
        ["hw2-monday/ann.ipynb", "hw2-monday/bob.ipynb", "hw2-friday/cy.ipynb"],
        [
            "Participant_7_assignsubmission_file/a.ipynb",
            "Participant_8_assignsubmission_file/a.ipynb",
        ],
    ],
)
def test_two_students_never_share_a_name(hand_in, paths):
    found = hand_in(dict.fromkeys(paths, book(2)), "ee401")
    assert len(set(names(found))) == len(paths)
    assert found.empty_handed == []


FIRST = "01_continuous_adrc"


def two_chapters(hand_in, first, second, **options):
    members = {f"{first}.ipynb": book(1), f"{second}.ipynb": book(2), "zoe/hw.ipynb": book(2)}
    return hand_in(members, **options)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("monday/ann", "monday/bob", ["monday/ann", "monday/bob"]),
        ("monday/ann/hw", "monday/bob/hw", ["monday/ann", "monday/bob"]),
        ("monday/ann", "friday/ann", ["friday/ann", "monday/ann"]),
        ("Group B/ann_lee", "Group B/bo_lee", ["Group B/ann_lee", "Group B/bo_lee"]),
        ("my stuff/李 - hw", "my stuff/Zoë - hw", ["my stuff/Zoë", "my stuff/李"]),
        ("monday/team1/hw", "monday/team2/hw", ["monday/team1", "monday/team2"]),
        (f"smith/{FIRST}_ann", f"smith/bob_{CH}", ["smith/ann", "smith/bob"]),
        ("smith/s104233", "smith/hw2_s104571", ["smith/s104233", "smith/s104571"]),
        ("submission 1/hw", "submission 2/hw", ["submission 1/hw", "submission 2/hw"]),
    ],
)
def test_students_with_no_chapter_in_common_are_kept_apart(hand_in, first, second, expected):
    found = two_chapters(hand_in, first, second)
    assert (names(found), found.joined, found.empty_handed) == ([*expected, "zoe"], [], [])


@pytest.mark.parametrize(
    ("first", "second", "student"),
    [
        (f"ann/{FIRST}", f"ann/{CH}", "ann"),
        ("ann/continuous", "ann/observer", "ann"),
        ("ann/1", "ann/part 2", "ann"),
        (f"ann/{FIRST}_fixed", f"ann/{CH} v2 (1)", "ann"),
        (f"Ann Lee/{FIRST}_alee", f"Ann Lee/{CH}_ann", "Ann Lee"),
        ("ann/my stuff/hw1", "ann/hw2", "ann"),
        ("ann monday/hw1", "ann monday/hw2", "ann monday"),
        ("week 1/ann", "week 2/ann", "ann"),
        ("monday/ann_hw1", f"monday/{CH}_ann", "monday/ann"),
    ],
)
def test_one_students_chapters_stay_together_with_no_warning(hand_in, first, second, student):
    found = two_chapters(hand_in, first, second)
    assert (names(found), found.joined) == ([student, student, "zoe"], [])


@pytest.mark.parametrize("chapter", [None, 2])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("smith/ann", "smith/bob"),
        ("smith/ann/hw", "smith/bob/hw"),
        ("ann/pendulum", "ann/motor"),
        ("ann/hw_20260302", "ann/hw_20260309"),
        (f"ann/{FIRST}_ann", f"ann/{CH}_bob"),
        (f"group 1/{FIRST}", f"group 1/{CH}"),
        ("monday/ann_hw1", "monday/hw2"),
        ("monday/ann", "monday/ann_pendulum"),
    ],
)
def test_files_that_are_joined_in_doubt_are_listed(hand_in, first, second, chapter):
    found = two_chapters(hand_in, first, second, chapter=chapter)
    ((one, other),) = (sorted(own, key=lambda file: file.chapter) for own in found.joined)
    assert one.student == other.student
    assert (one.name.endswith(f"{first}.ipynb"), other in found.submissions) == (True, True)
    assert other.notes == [f"Taken to be by the same student as {one.name}."]


def test_a_folder_that_anybody_may_have_does_not_name_the_student():
    write({"ann/my stuff/hw.ipynb": book(1), "bob/my stuff/hw.ipynb": book(2)})
    assert names(find("ann", "bob")) == ["ann", "bob"]


@pytest.mark.parametrize("path", ["monday/ann.ipynb", "monday/ann/00_start_here.ipynb"])
def test_a_groups_only_notebook_is_not_the_groups(hand_in, path):
    assert names(hand_in({path: BOOK}, "ee401")) == ["monday/ann"]


def test_namesakes_from_two_places_are_listed():
    write({"ann/Uni/hw.ipynb": book(1), "bob/Uni/hw.ipynb": book(2)})
    assert [len(own) for own in find("ann", "bob").joined] == [2]


def test_a_download_with_a_name_like_canvass_is_no_student_whatever_its_chapters(hand_in):
    members = {"ann/a.ipynb": book(1), "bob/a.ipynb": book(2), "cy/a.ipynb": b"<"}
    assert names(hand_in(members, "ee_401_2026_fall")) == ["ann", "bob", "cy"]


def test_one_students_two_uploads_to_canvas_are_theirs(hand_in):
    found = hand_in({"ann_7_55_a.ipynb": book(1), "ann_7_56_b.ipynb": book(2)})
    assert names(found) == ["ann", "ann"]


def test_a_name_that_falls_back_on_the_path_still_has_the_student_in_it():
    write({"ann/hw.ipynb": book(2), "ann/final.ipynb": book(2)})
    assert names(find("ann")) == ["ann/final", "ann/hw"]


def test_folders_that_are_named_one_by_one_stay_apart():
    write(
        {
            f"{name}/{file}.ipynb": book(n)
            for name in ("ann", "bob")
            for n, file in ((1, "a"), (2, "b"))
        }
    )
    assert names(find("ann", "bob")) == ["ann/a", "ann/b", "bob/a", "bob/b"]


def test_students_who_fall_back_on_their_paths_stay_apart():
    write({f"{name}/{CH}{copy}.ipynb": book(2) for name in ("ann", "bob") for copy in ("", " (1)")})
    assert len(set(names(find("ann", "bob")))) == 4


def test_a_students_second_try_is_theirs(hand_in):
    paths = [f"ann/{CH}.ipynb", f"ann/{CH}-Copy1.ipynb", "ann/draft.ipynb", "bob/hw.ipynb"]
    found = hand_in(dict.fromkeys(paths, book(2)))
    assert names(found) == ["ann", "ann", "ann", "bob"]
    assert found.submissions[0].notes == ["One of 3 notebooks for this chapter."]


@pytest.mark.parametrize("path", ["ann/hw2.ipynb", f"ann/handout/{CH}.ipynb", "late/ann.ipynb"])
def test_one_late_notebook_has_the_name_that_it_would_have_in_the_class(path):
    write({path: book(2)})
    assert names(find(path)) == names(find(Path(path).parent)) == ["ann"]


def test_canvas(hand_in):
    others = ["kimjo_9_57_report.pdf", "oxal_10_text.html", "leeann_7_58_report.pdf"]
    work = ["leeann_7_55_a.ipynb", "lee_bo_LATE_8_56_a.ipynb.json", "LATE_anon_Ab3xZ_59_a.ipynb"]
    found = hand_in(
        dict.fromkeys(others, b"%PDF") | dict.fromkeys([*work, "anon_12345_60_a.ipynb"], BOOK)
    )
    assert sorted((each.student, each.id, each.late) for each in found.submissions) == [
        ("anon_12345", "12345", False),
        ("anon_Ab3xZ", "Ab3xZ", True),
        ("lee_bo", "8", True),
        ("leeann", "7", False),
    ]
    assert found.empty_handed == ["kimjo", "oxal"]


def test_a_pdf_among_plain_files_is_named(hand_in):
    others = dict.fromkeys(["cy.pdf", "ann report.pdf", "index.html"], b"%PDF")
    assert hand_in({"ann.ipynb": BOOK, "bob.ipynb": BOOK} | others).empty_handed == ["cy"]


@pytest.mark.parametrize("users", [["ann_kim", "ann_lee"], ["ch_lee", "v_lee"]])
def test_blackboards_users_keep_their_whole_names(hand_in, users):
    members = {f"Week_2_{user}_attempt_2026-03-01-12-00-59_a.ipynb": BOOK for user in users}
    assert names(hand_in(members)) == users


def test_blackboards_receipt_tells_the_user_from_the_title(hand_in):
    attempt = "The_observer_ann_lee_attempt_2026-03-01-12-00-59"
    receipt = b"Name: Ann Lee (ann_lee)\nAssignment: The_observer\n"
    (only,) = hand_in({f"{attempt}.txt": receipt, f"{attempt}_a.ipynb": BOOK}).submissions
    assert (only.student, only.id) == ("ann_lee", "ann_lee")


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("Mar 2, 2026 905 PM", "Mar 10, 2026 905 AM"),
        ("Mar 2, 2026 1205 AM", "Mar 2, 2026 105 AM"),
        ("Mar 2, 2026 1105 AM", "Mar 2, 2026 1205 PM"),
        ("Dec 30, 2025 905 PM", "Apr 1, 2026 905 PM"),
        ("2 March 2026 2105", "10 March 2026 9_05"),
        ("2026-03-02 905", "2026-03-02 1005"),
    ],
)
def test_the_latest_attempt_counts(hand_in, earlier, later):
    first, last = (f"7-55 - Ann Lee - {time}" for time in (earlier, later))
    members = {f"{first}/a.ipynb": book(2), f"{first}/b.ipynb": book(1), f"{last}/a.ipynb": book(2)}
    members |= {f"{first}/x.py": b"old", f"{first}/y.py": b"only", f"{last}/x.py": b"new"}
    other, latest = sorted(hand_in(members).submissions, key=lambda each: later in each.name)
    assert (other.name[-7:], other.notes) == ("b.ipynb", [])
    assert latest.notes[0].startswith("The latest of 2 attempts, from 2026-0")
    assert beside(latest) == {"x.py": b"new", "y.py": b"only"}


def test_attempts_whose_dates_cannot_be_read_are_all_marked(hand_in):
    found = hand_in({f"7-55 - Ann - {day} mei 2026 2105/a.ipynb": book(2) for day in (2, 10)})
    assert names(found) == ["Ann", "Ann"]


@pytest.mark.parametrize("folder", ["handout", "my control course"])
@pytest.mark.parametrize("students", [["ann"], ["ann", "bob"]])
def test_a_returned_course_folder_gives_the_chapter_asked_for(hand_in, folder, students):
    course = {
        "00_start_here.ipynb": BOOK,
        "01_continuous_adrc.ipynb": book(1),
        "scratch.ipynb": BOOK,
        "glossary.ipynb": BOOK,
    }
    course |= {f"{CH}.ipynb": book(2), f"solutions/{CH}.ipynb": book(2), "paper/1_a.ipynb": BOOK}
    members = {f"{s}/{folder}/{name}": text for s in students for name, text in course.items()}
    found = hand_in(members, chapter=2)
    assert names(found) == students
    assert all(each.name.endswith(f"{CH}.ipynb") for each in found.submissions)
    assert (len(found.other_chapters), found.empty_handed) == (3 * len(students), [])


def test_a_student_with_only_other_chapters_keeps_a_row(hand_in):
    found = hand_in(
        {"ann/a.ipynb": book(2), "bob/a.ipynb": book(1), "bob/b.ipynb": BOOK}, chapter=2
    )
    assert names(found) == ["ann", "bob"]


def beside(submission):
    return {name: read() for name, read in submission.beside.items()}


@pytest.mark.parametrize(
    "layout",
    [
        "{name}/{file}",
        "{name}_{n}_assignsubmission_file_/{file}",
        "{name}_{n}_assignsubmission_file_{file}",
        "{name}_{n}_{upload}_{file}",
        "HW 2_{name}_attempt_2026-03-01-12-00-59_{file}",
        "{n}-55 - {name} - Mar 1, 2026 1200 PM - {file}",
    ],
)
def test_each_notebook_comes_with_its_own_students_files(hand_in, layout):
    members = {}
    for n, name in enumerate(["ann", "bob"], 7):
        for file, content in {"a.ipynb": BOOK, "gains.py": name.encode(), "log.txt": b"1"}.items():
            members[layout.format(name=name, n=n, upload=50 + len(members), file=file)] = content
    found = hand_in(members).submissions
    assert [beside(each) for each in found] == [
        {"gains.py": name, "log.txt": b"1"} for name in (b"ann", b"bob")
    ]


def test_a_module_that_canvas_renamed_is_found_by_its_first_name(hand_in):
    (only,) = hand_in({"ann_7_55_a.ipynb": BOOK, "ann_7_56_gains-1.py": b"1"}).submissions
    assert beside(only)["gains.py"] == b"1"


def test_a_loose_notebook_takes_only_what_it_may_need():
    needed = ["gains.py", "log.csv", "mine/__init__.py"]
    write(dict.fromkeys([*needed, "film.mp4", "taxes/2026.csv"], b"1"))
    write({"ann.ipynb": book(2, "import mine\nread_log('log.csv')")})
    assert sorted(find("ann.ipynb").submissions[0].beside) == needed
