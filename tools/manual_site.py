"""MkDocs hooks, by which the same pages serve as plain files and as a site that needs no network."""

import html
import io
import re
import zipfile
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")
MATH_FENCE = re.compile(r"^```math\n(.*?)^```", re.DOTALL | re.MULTILINE)
TEX = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Take in the folders, and the files outside docs/, that the pages link to."""
    docs = Path(config.docs_dir)
    for page in files.documentation_pages():
        for link in LINK.findall(page.content_string):
            address, source = _address(link, docs), docs / link
            if source.exists() and files.get_file_from_path(address) is None:
                content = _zipped(source) if source.is_dir() else source.read_bytes()
                files.append(File.generated(config, address, content=content, inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_markdown(markdown: str, config: MkDocsConfig, **_: object) -> str:
    markdown = LINK.sub(lambda link: _address(link[0], Path(config.docs_dir)), markdown)
    return MATH_FENCE.sub(r"$$\n\1$$", markdown)


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Browsers draw MathML themselves, so the equations need no script."""

    def mathml(found: re.Match[str]) -> str:
        tex = html.unescape(found[2]).strip()
        equation = convert(tex, display="block" if found[1] == "div" else "inline")
        if "\\" in equation or tex.count("{") != tex.count("}"):  # the converter passes over these
            raise PluginError(f"{page.file.src_uri}: an unknown command or an unmatched brace in {tex}")
        return equation

    return TEX.sub(mathml, content)


def _address(link: str, docs: Path) -> str:
    address = link.replace("../", "repository/", 1)
    return f"{address}.zip" if (docs / link).is_dir() else address


def _zipped(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder.parent))
    return content.getvalue()
