"""The kit, installed straight from a Git URL."""

from tests.install.checks import check_course_and_lab, check_ledger


def test_lab_course_and_verify(install, repository):
    kit = install(f"git+{repository.as_uri()}")
    check_course_and_lab(kit)
    check_ledger(kit.run("verify", "--json"))
