"""MkDocs hooks that let one set of pages read well both in the repository and on the site.

A page links to any file of the repository by its relative path. Whatever it reaches outside docs/ joins the site:
Markdown as a page, and any other file as a listing. Formulas become MathML, so no reader's browser needs a script
for them.
"""

import html
import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent

_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_LISTING = "---\nsearch:\n  exclude: true\n---\n# {name}\n\n````{language}\n{text}\n````\n"


def _site_path(name: str) -> str:
    """Where a file of the repository lies on the site."""
    if name.startswith("docs/"):
        return name.removeprefix("docs/")
    if name == "README.md":  # MkDocs would take it for a second index.md
        return "overview.md"
    return name.lstrip(".") if name.endswith(".md") else f"{name.lstrip('.')}.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = [f"docs/{file.src_uri}" for file in files.documentation_pages()]
    pages += [page.relative_to(ROOT).as_posix() for page in sorted(ROOT.glob("papers/*/README.md"))]

    def relink(name: str, link: str) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(name), link))
        if not (ROOT / target).is_file():
            raise PluginError(f"{name}: the link {link} leads to no file")
        if target not in pages and not target.startswith("docs/"):
            pages.append(target)
        return posixpath.relpath(_site_path(target), posixpath.dirname(_site_path(name)) or ".")

    for name in pages:  # grows as links are followed
        text = (ROOT / name).read_text(encoding="utf-8")
        if name.endswith(".md"):
            text = _LINK.sub(lambda link, name=name: relink(name, link[0]), text)
        else:
            text = _LISTING.format(name=name, language=Path(name).suffix.lstrip("."), text=text.rstrip())
        if original := files.get_file_from_path(_site_path(name)):
            original.content_string = text
        else:
            files.append(File.generated(config, _site_path(name), content=text, inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_content(content: str, page: Page, **_: object) -> str:
    def mathml(formula: re.Match[str]) -> str:
        latex = html.unescape(formula[2]).replace("{aligned}", "{align*}")  # the converter's name for it
        markup = convert(latex, display="block" if formula[1] == "div" else "inline")
        # The converter passes on what it does not know, as if it were a name.
        if unknown := re.search(r"<mi>(\\\w+|&)</mi>", markup):
            raise PluginError(f"{page.file.src_uri}: cannot typeset {unknown[1]} in {formula[2]}")
        return markup

    return _FORMULA.sub(mathml, content)
