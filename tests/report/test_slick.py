"""`mse export --to slick`. Slick itself is stood in for by functions with the arguments that its reference gives."""

import shutil
import subprocess

import pandas as pd
import pytest
from pytest import approx

import mse
from tests.report.studies import FORMULA, HEILTSUK, MATH, SCRIPT
from tests.support import ROOT, command

STAND_IN = """
library <- function(package) NULL
Slick <- function() list()
for (part in c("Title", "Subtitle", "Introduction", "MPs", "OMs", "Quilt", "Tradeoff", "Timeseries", "Boxplot", "Kobe"))
  assign(paste0(part, "<-"), local({ name <- part; function(object, value) `[[<-`(object, name, value) }))
MPs <- function(Code, Label, Description, Color, Preset) list(Code = Code)
OMs <- function(Factors, Design, Preset) {
  stopifnot(names(Factors) == c("Factor", "Level", "Description"), names(Design) == unique(Factors$Factor))
  list(Design = Design, Preset = Preset)
}
chart <- function(size, at) function(Code, Label, Description, Value, Time = NULL, TimeNow = NULL, Target) {
  stopifnot(length(dim(Value)) == size, lengths(list(Code, Label, Description)) == dim(Value)[at])
  stopifnot(is.null(Time) || length(Time) == dim(Value)[5], !anyNA(Value))
  list(Code = Code, Value = Value, Time = Time, TimeNow = TimeNow)
}
Quilt <- Tradeoff <- chart(3, 3)
Boxplot <- chart(4, 4)
Timeseries <- Kobe <- chart(5, 4)
invisible(capture.output(source("make_slick.R")))
"""


def in_r(folder, code):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    (folder / "try.R").write_text(STAND_IN + code, encoding="utf-8")
    done = subprocess.run(["Rscript", "try.R"], cwd=folder, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_each_value_reaches_its_place_in_slicks_arrays(odd_results, tmp_path):
    assert command("export", odd_results, "--to", "slick", "--out", tmp_path).returncode == 0
    printed = in_r(
        tmp_path,
        """s <- readRDS("stock-2.slick")
        writeLines(c(s$Subtitle, s$MPs$Code[2], s$OMs$Design$Model[3], toString(s$OMs$Preset$Reference[[1]])))
        writeLines(c(toString(dim(s$Timeseries$Value)), toString(c(s$Timeseries$Time[1], s$Timeseries$TimeNow))))
        writeLines(format(digits = 12, c(
          s$Timeseries$Value[4, 3, 2, 1, 5 + 6], s$Timeseries$Value[4, 3, 2, 2, 5], s$Boxplot$Value[4, 3, 2, 2],
          s$Kobe$Value[4, 3, 2, 1, 6], s$Quilt$Value[3, 2, match("mean_catch_t", s$Quilt$Code)])))""",
    )
    assert printed[:6] == [FORMULA, FORMULA, MATH, "1, 2", "12, 3, 14, 2, 11", "-4, 0"]
    with mse.open_results(odd_results) as results:
        all_of = results.sel(operating_model=MATH, procedure=FORMULA, stock=FORMULA)
        one = all_of.sel(replicate=4)
        last_t = one.spawning_biomass_t[-1]
        expected = [
            last_t / 60_000,
            one.history_catch_t[-1],
            one.catch_t.mean(),
            last_t / one.bmsy_t,
            all_of.catch_t.mean(),
        ]
        assert list(map(float, printed[6:])) == approx(list(map(float, expected)))
    about = pd.read_csv(tmp_path / "about.csv")
    assert "weighs the models that you pick equally" in about.introduction[0] and SCRIPT not in about.introduction[0]
    assert HEILTSUK in set(pd.read_csv(tmp_path / "projection.csv").stock)


def test_results_of_format_1_are_exported_and_a_users_own_file_is_kept(tmp_path):
    shutil.copy(ROOT / "tests/compatibility/format-1/results.nc", tmp_path)
    assert "make_slick.R" in command("export", tmp_path, "--to", "slick").stdout
    assert in_r(tmp_path / "slick", 'cat(dim(readRDS("stock-1.slick")$Timeseries$Value))') == ["4 2 2 2 8"]
    script = tmp_path / "slick" / "make_slick.R"
    script.write_text(script.read_text(encoding="utf-8").replace("Mean catch", "Mine"), encoding="utf-8")
    refused = command("export", tmp_path, "--to", "slick")
    assert refused.returncode == 2 and "make_slick.R: herring-mse did not write this, or it has" in refused.stderr
