"""TeX and a browser for the tests marked `paper`. On Debian and Ubuntu, what is missing is installed."""

import os
import shutil
import subprocess

import pytest


def program(name, *packages):
    if not shutil.which(name) and shutil.which("apt-get"):
        apt = ["apt-get", "-qq"] if os.geteuid() == 0 else ["sudo", "--non-interactive", "apt-get", "-qq"]
        subprocess.run([*apt, "update"], check=False)
        subprocess.run([*apt, "install", "--yes", "--no-install-recommends", *packages], check=False)
    return shutil.which(name) or pytest.fail(f"These tests need {name}; install {' and '.join(packages)}.")


@pytest.fixture
def compiled(tmp_path):
    """The log of compiling a text in an article that loads booktabs alone."""
    pdflatex = program("pdflatex", "texlive-latex-base", "texlive-latex-recommended")

    def log(text, points=10):
        start = rf"\documentclass[{points}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
        (tmp_path / "tables.tex").write_text(f"{start}\n{text}\n\\end{{document}}", encoding="utf-8")
        command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1", check=False)
        assert run.returncode == 0, run.stdout[-1000:]
        return run.stdout

    return log


@pytest.fixture(scope="module")
def browser():
    """Chromium without a window, and without a network."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium")
    for argument in ("--headless", "--no-sandbox", "--window-size=1200,900", "--host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(argument)
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver", "chromium-driver"))) as driver:
        yield driver
