"""Whose file it is, from the names that a learning platform or the student gave it.

In doubt, two files belong to two students: a student with two pages loses nothing, but two
students with one page read each other's marks.
"""

import contextlib
import itertools
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, TypeVar

from nbformat import NotebookNode

from adrc_kit.course import installation

Parts = tuple[str, ...]
_Item = TypeVar("_Item")

# Ann Lee_104_assignsubmission_file_/work.ipynb, or the same without the slash
_MOODLE = re.compile(r"(?P<name>.+?)_(?P<id>\d+)_assignsubmission_[a-z]+_?(?P<rest>.*)")
# Homework 2_ann_lee_attempt_2026-03-01-12-00-59_work.ipynb, and a receipt that ends in .txt
_BLACKBOARD = re.compile(
    r"(?P<head>.+_.+)_attempt_(?P<time>\d{4}(-\d\d){5})((?P<receipt>\.txt)|_(?P<rest>.*)|)"
)
# 104-5555 - Ann Lee - Mar 2, 2026 905 PM/work.ipynb, or with " - " for the slash
_BRIGHTSPACE = re.compile(
    r"(?P<id>\d+)-\d+ - (?P<name>.+?) - (?P<time>[^-]*\d{4}[^-]*\d\d[^-]*?|\d{4}-\d\d-\d\d [^-]+?)"
    r"( - (?P<rest>.*))?"
)
# leeann_LATE_104_7654321_work.ipynb; with anonymous grading, LATE_anon_Ab3xZ_7654321_work.ipynb
_UPLOAD = r"_((?P<upload>[1-9]\d*)_(?P<rest>.+)|(text|link)\.html)"
_CANVAS = re.compile(r"(?P<name>\S+?)_(?P<late>LATE_|late_)?(?P<id>[1-9]\d*)" + _UPLOAD)
_CANVAS_ANONYMOUS = re.compile(r"(?P<late>LATE_)?(?P<name>anon_(?P<id>[^\W_]+))" + _UPLOAD)
# GitHub Classroom calls a repository hw2-alee, and clones it into hw2-submissions.
_REPOSITORY = re.compile(r"(?i)(?:hw|homework|assignment|lab|chapter|week|ps|project)-?\d+-(.+)")

_CHAPTER = re.compile("|".join(path.stem for path in installation.chapters()))
_SUBJECTS = re.findall(r"[a-z]+", _CHAPTER.pattern)
_COURSE_FOLDERS = {"adrc-course", "handout", "notebooks", "solutions"}
_NO_NAMES = re.compile(
    r"adrc|answers?|assignments?|ch|chapter|class|copy|course|desktop|documents|downloads?|draft"
    r"|exercises?|final|handout|homework|hw|index|lab|late|my|new|notebooks?|of|old|project|report"
    r"|solutions?|solved|submissions?|tmp|untitled|v|week|work"
)
# A folder with no other name than these may hold the work of several people.
_SHARED = re.compile(
    r"(?i)(?<![^\W\d_])((mon|tues|wednes|thurs|fri|satur|sun)day|morning|afternoon|evening"
    r"|groups?|sections?|sessions?|tutorials?|cohort|batch|students|stuff|files|misc)"
    r"(?![^\W\d_])"
)
_OWN_SUBFOLDER = re.compile(r"(?i)(my[ _-]?)?(stuff|files|misc)")
# What a file's name says of the work rather than of its author: "observer_fixed", "part 2".
_ABOUT_THE_WORK = re.compile(
    rf"(?i)(?<![^\W_])({_NO_NAMES.pattern}|{'|'.join(_SUBJECTS)}"
    r"|attempt|backup|completed?|corrected|done|edited|files|finished|fixed|mine|part|problem"
    r"|question|redo|resubmi\w+|revised|scratch|stuff|task|test|try|updated|version|[a-z](?!\d))"
    r"([ _-]?\d\d?)?(?![^\W_])|\(\d+\)"
)
_ID = re.compile(r"(?<!\d)(?!(20)?\d\d(0[1-9]|1[0-2])[0-3]\d(?!\d))\d{5,}")  # and not a date
_DOCUMENTS = (".pdf", ".docx", ".html", ".rar", ".7z")  # handed in instead of a notebook


@dataclass(eq=False)
class File:
    """A file that was handed in, on disk or inside a zip."""

    name: str  # its path as the instructor would write it
    parts: Parts = ()  # its absolute path, which may lead through zips
    root: int = 0  # which of the parts was named on the command line
    read: Callable[[], bytes] = bytes
    notebook: NotebookNode | None = None
    fault: str = ""  # why what should be a notebook could not be read
    chapter: int | None = None
    # What `identify` finds:
    student: str = ""  # empty for a file that is nobody's in particular
    id: str = ""  # the platform's number or user name for the student
    doubtful: bool = False  # whether the student's other notebooks may be somebody else's
    late: bool = False
    time: datetime | None = None
    own_path: Parts = ()  # without the platform's additions, so a student's files share a folder
    # For a notebook that is to be marked:
    notes: list[str] = field(default_factory=list)
    beside: dict[str, Callable[[], bytes]] = field(default_factory=dict)  # by relative path

    @property
    def is_work(self) -> bool:
        """Whether it is a notebook, or was meant to be one."""
        return bool(self.notebook or self.fault)

    @property
    def is_loose(self) -> bool:
        """Whether it was named by itself, and not found in a folder or a zip."""
        return self.root == len(self.parts) - 1


def grouped(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups: dict[Hashable, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _differ(pairs: Iterable[tuple[Hashable, Hashable]]) -> bool:
    """Tell whether any key among these (key, value) pairs has two different values."""
    distinct = set(pairs)
    return len(distinct) > len(dict(distinct))


def _shared_length(paths: Iterable[Sequence[str]]) -> int:
    """Return how many parts all paths have in common at their start."""
    levels = zip(*paths, strict=False)
    return len(list(itertools.takewhile(lambda level: len(set(level)) == 1, levels)))


def _could_be_a_name(text: str) -> bool:
    """Tell "ann" and "10234" from "hw2 final" and "Downloads"."""
    words = re.findall(r"[^\W\d_]+", text.casefold())
    if not words or re.search(r"\d{3}", text):
        return bool(text)
    return not all(map(_NO_NAMES.fullmatch, words))


def _words(*texts: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W_]+", " ".join(texts).casefold()))


def _is_shared(folder: str) -> bool:
    """Tell "monday", "Group B" and "my stuff" from "ann" and "ann monday"."""
    rest, count = _SHARED.subn("", folder)
    return count > 0 and not re.search(r"[^\W\d_]{2}|\d{5}", _signature(rest, None))


def _signature(name: str, chapter: int | None) -> str:
    """Return what may tell the author in a name: "ann" in "ann_hw2" and in "02 observer ann"."""
    name = _ABOUT_THE_WORK.sub("", name)
    if chapter is not None:
        name = re.sub(rf"(?<![^\W_])0?{chapter}(?![^\W_])", "", name)
    return name.strip(" _-.")


def _is_part_of(word: str, name: str) -> bool:
    """Tell whether a word goes with a name, as "lee" and "alee" do with "Ann Lee"."""
    pairs = (sorted([word, each], key=len) for each in _words(name))
    return any(short == long or (len(short) > 2 and short in long) for short, long in pairs)


def _time(text: str) -> datetime | None:
    """Read "Mar 2, 2026 905 PM", "2 March 2026 21_05", "2026-03-02 2105" or Blackboard's time."""
    text = re.sub(r"(?<=[a-z]{3})[a-z]+|[.,]", "", text.lower())  # "2 mar 2026 905 pm"
    text = re.sub(r"\s(\d\d?)\D?(\d\d)\s*([ap]m|)$", r" \1:\2\3", text)  # "2 mar 2026 9:05pm"
    dates = ("%b %d %Y", "%d %b %Y", "%Y %b %d", "%Y-%m-%d")
    for date, clock in itertools.product(dates, (" %I:%M%p", " %H:%M", "-%H-%M-%S")):
        with contextlib.suppress(ValueError):
            return datetime.strptime(text, date + clock)
    return None  # as for a month in another language; then every attempt is marked


class _Label(NamedTuple):
    """The part of a file's path in which a platform says who handed it in."""

    file: File
    part: int
    fields: re.Match[str]

    def assign(self, name: str, id: str) -> None:
        file, fields = self.file, self.fields.groupdict("")
        file.student, file.id, file.late = name, id, bool(fields.get("late"))
        file.time = _time(fields["time"]) if "time" in fields else None
        own = filter(None, (fields["rest"], *file.parts[self.part + 1 :]))
        file.own_path = (*file.parts[: self.part], f"{name}/{id}", *own)


def _labels(file: File, *patterns: re.Pattern[str]) -> Iterator[_Label]:
    for (index, part), pattern in itertools.product(enumerate(file.parts), patterns):
        if match := pattern.fullmatch(part):
            yield _Label(file, index, match)


def _blackboard_user(head: str, receipts: Iterable[File]) -> str:
    """Return the user of "title_user", although both halves may contain underscores."""
    for receipt in receipts:  # its first line is "Name: Ann Lee (ann_lee)"
        with contextlib.suppress(OSError, ValueError):
            named = re.match(r".*\((.+)\)", receipt.read().decode("utf-8", "replace"))
            if named and head.endswith(f"_{named[1]}"):
                return named[1]
    # A doubtful word stays in the name, since dropping it could merge two students.
    _, *words = head.split("_")
    while len(words) > 1 and (words[0].isdecimal() or " " in words[0]):
        del words[0]
    return "_".join(words)


def _canvas_label(file: File) -> _Label | None:
    """Prefer a name inside the download to the download's own, such as ee_401_2026_fall.zip."""
    labels = (each for each in _labels(file, _CANVAS_ANONYMOUS, _CANVAS) if each.part >= file.root)
    for label in sorted(labels, key=lambda label: label.part == file.root):
        name = label.fields["name"]
        # Canvas writes names in lower case, so EE_401_2026_Fall.zip is the download itself.
        is_lower = name == name.lower() or label.fields.re is _CANVAS_ANONYMOUS
        if _could_be_a_name(name) and (is_lower or label.part > file.root):
            return label
    return None


def _canvas(files: Sequence[File]) -> None:
    """Read Canvas's names, unless the class shows that name_12_34_ only looks like one."""
    labels = [label for label in map(_canvas_label, files) if label]
    work = [label for label in labels if label.file.is_work]
    has_two_names = _differ((fields["id"], fields["name"]) for _, _, fields in work)
    has_two_files = _differ((fields["upload"], fields.string) for _, _, fields in work)
    if not work or has_two_names or has_two_files:
        return
    # With no classmate to confirm the pattern, each notebook must be an upload of its own.
    alone = len({fields["id"] for _, _, fields in work}) == 1
    uploads = {fields["upload"] for _, _, fields in work}
    if alone and len(uploads) < sum(file.is_work for file in files):
        return
    for own in grouped(labels, lambda label: label.fields["id"]):
        # A whole class may hide behind one such name: it shows as the same chapter many times.
        doubtful = [file for file, part, _ in own if file.is_work and (alone or part == file.root)]
        if not _differ((file.chapter, file) for file in doubtful):
            for label in own:
                label.assign(label.fields["name"], label.fields["id"])


def _stem(name: str) -> str:
    """Drop a notebook's or a zip's suffix, and what Jupyter and Colab add to a duplicate."""
    return re.sub(r"(?i:\.ipynb.*|\.(json|txt|zip)$)|-Copy\d+|^Copy of ", "", name)


def _folders(file: File) -> Parts:
    return tuple(map(_stem, file.parts[:-1]))


def _in_file_name(name: str) -> str:
    """Return what a file's name says beside the chapter's, if that can be a student's name."""
    stem = _stem(name)
    if _CHAPTER.search(stem):
        stem = re.sub(r"\(\d+\)", "", _CHAPTER.sub("", stem)).strip(" _-.")
    return stem if _could_be_a_name(stem) else ""


def _github_user(folder: str, parent: str) -> str:
    assignment = parent.removesuffix("submissions")
    if parent.endswith("-submissions") and folder.startswith(assignment):
        return folder.removeprefix(assignment)
    match = _REPOSITORY.fullmatch(folder)
    return match[1] if match and _could_be_a_name(match[1]) else ""


class _Guess(NamedTuple):
    file: File
    names: Parts  # the student's, then those that tell its members apart if it is a group's
    home: Parts  # files with another home are not known to be the same student's
    id: str = ""

    def signatures(self, depth: int) -> Parts:
        """Return what may tell the author in the names after the first `depth`."""
        return tuple(filter(None, (_signature(n, self.file.chapter) for n in self.names[depth:])))


class _Layout:
    """How the notebooks of one folder or zip are arranged, where no platform has named them."""

    def __init__(self, work: Sequence[File]) -> None:
        self.common = _folders(work[0])[: _shared_length(map(_folders, work))]
        self.by_folder = any(_folders(file) != self.common for file in work)
        self.single = len(work) == 1 and not work[0].is_loose
        self.courses = {_folders(f) for f in work if f.parts[-1] == installation.FIRST_CHAPTER}

    def _naming_folders(self, file: File) -> list[int]:
        """Return the folders that may name the student: those that the class does not share."""
        folders = _folders(file)
        named = [index for index, folder in enumerate(folders) if _could_be_a_name(folder)]
        if own := [index for index in named if index >= len(self.common)]:
            return own
        # Otherwise the file's name counts, unless it has none or this is one student's folder.
        name = file.parts[-1]
        is_students = folders in self.courses or (self.single and not _CHAPTER.search(name))
        if _in_file_name(name) and not is_students:
            return []
        above = [index for index, part in enumerate(file.parts[:-1]) if part not in _COURSE_FOLDERS]
        near = [index for index in above if index >= file.root] or above[-1:]
        near = [index for index in near if index in named]
        near = [index for index in near if not _OWN_SUBFOLDER.fullmatch(folders[index])] or near
        outside_course = [index for index in near if folders[: index + 1] not in self.courses]
        if outside_course and _is_shared(folders[outside_course[-1]]):
            return [index for index in near if index >= outside_course[-1]]
        return (outside_course or near)[-1:]

    def guess(self, file: File) -> _Guess:
        folders, stem = _folders(file), _stem(file.parts[-1])
        in_name, naming = _in_file_name(file.parts[-1]), self._naming_folders(file)
        if not naming:
            return _Guess(file, (in_name or stem,), (*folders, stem))
        first, *others = naming
        user = _github_user(folders[first], folders[first - 1])
        names = user or folders[first], *(folders[index] for index in others), in_name
        home = folders[: first + 1] if first >= len(self.common) else (*folders, stem)
        return _Guess(file, tuple(filter(None, names)), home, user)

    def owner(self, file: File, students: set[str]) -> str:
        """Return who seems to own a file that is no notebook, such as a PDF, if anybody does."""
        folders, (stem, suffix) = _folders(file), os.path.splitext(file.parts[-1])
        shared, own = folders[: len(self.common)], folders[len(self.common) :]
        if shared != self.common:
            return ""
        if self.by_folder:
            return self.guess(file).names[0] if any(map(_could_be_a_name, own)) else ""
        is_document = not own and suffix.lower() in _DOCUMENTS
        is_new = len(students) > 1 and not any(student in stem for student in students)
        return _in_file_name(stem) if is_document and is_new else ""


def _any_two_differ(authors: Iterable[frozenset[str]]) -> bool:
    """Take "ann lee" and "bo lee" for two people, but not "ann" and "ann pendulum"."""
    return any(one - other and other - one for one, other in itertools.combinations(authors, 2))


def _names_its_authors(group: Sequence[_Guess], depth: int) -> bool:
    """Tell whether the names within a folder are people's, although no chapter is there twice."""
    folder = "/".join(group[0].names[:depth])
    authors = {guess.file: _words(*guess.signatures(depth)) for guess in group}
    if _is_shared(group[0].names[:depth][-1]):
        distinct = set(authors.values())
        return any(distinct) and (len(distinct) == 1 or _any_two_differ(distinct))
    if any(_is_part_of(word, folder) for words in authors.values() for word in words):
        return False
    # In a student's own folder any word may be a title, unless it is an id or is added to a
    # chapter's name.
    return _any_two_differ(
        words
        for file, words in authors.items()
        if _CHAPTER.search(file.parts[-1]) or any(map(_ID.search, words))
    )


def _is_doubtful(own: Sequence[File]) -> bool:
    """Tell whether the paths of one student's notebooks could also be those of several."""
    student, shared = own[0].student, _shared_length(file.parts[:-1] for file in own)

    def other_names(file: File) -> frozenset[str]:
        names = *_folders(file)[shared:], _in_file_name(file.parts[-1])
        words = _words(*(_signature(name, file.chapter) for name in names))
        return frozenset(word for word in words if not _is_part_of(word, student))

    is_nobody = _is_shared(student.rpartition("/")[2])
    return len(own) > 1 and (is_nobody or len(set(map(other_names, own))) > 1)


def _tell_apart(guesses: Sequence[_Guess], shared: int, depth: int = 1) -> None:
    """Name the students, each by as few of their names as give nobody another's chapter.

    Where no name will do, the path does, without the `shared` parts at its start.
    """
    for group in grouped(guesses, lambda guess: guess.names[:depth]):
        if _differ((guess.file.chapter, guess.names) for guess in group):
            _tell_apart(group, shared, depth + 1)
            continue
        if _names_its_authors(group, depth):
            signed = [g._replace(names=g.names[:depth] + g.signatures(depth)) for g in group]
            _tell_apart(signed, shared, depth + 1)
            continue
        for file, names, home, id in group:
            elsewhere = [each.file.chapter for each in group if each.home != home]
            if file.chapter in elsewhere or (elsewhere and not _could_be_a_name(names[0])):
                path = "/".join(map(_stem, file.parts[shared:]))
                file.student = path if names[0] in path else f"{names[0]}/{path}"
            else:
                file.student = "/".join(names[:depth])
            file.id = id if id == file.student else ""


def _by_layout(files: Sequence[File]) -> None:
    guesses: list[_Guess] = []
    for source in grouped(files, lambda file: () if file.is_loose else file.parts[: file.root + 1]):
        if work := [file for file in source if file.is_work]:
            layout = _Layout(work)
            guessed = [layout.guess(file) for file in work]
            students = {guess.names[0] for guess in guessed}
            for file in set(source) - set(work):
                file.student = layout.owner(file, students)
            guesses += guessed
    _tell_apart(guesses, _shared_length(guess.file.parts[:-1] for guess in guesses))
    for own in grouped((guess.file for guess in guesses), lambda file: file.student):
        is_doubtful = _is_doubtful(own)
        for file in own:
            file.doubtful = is_doubtful


def identify(files: Sequence[File]) -> None:
    """Find each file's student. A platform's naming counts first, then the folders' layout."""
    blackboard = []
    for file in files:
        file.own_path = file.parts
        label = next(_labels(file, _MOODLE, _BLACKBOARD, _BRIGHTSPACE), None)
        if label and label.fields.re is _BLACKBOARD:
            blackboard.append(label)
        elif label:
            label.assign(label.fields["name"], label.fields["id"])
    for own in grouped(blackboard, lambda label: label.fields["head"]):
        receipts = (label.file for label in own if label.fields["receipt"])
        user = _blackboard_user(own[0].fields["head"], receipts)
        for label in own:
            label.assign(user, user)
    _canvas([file for file in files if not file.student])
    _by_layout([file for file in files if not file.student])
    for namesakes in grouped(files, lambda file: file.student):
        if len({file.id for file in namesakes}) > 1:
            for file in namesakes:
                if file.id not in ("", file.student):
                    file.student += f" ({file.id})"
