"""Pages that show the workflows and the deployment templates, for readers with no clone."""

import json
import re
import tomllib
from pathlib import Path

from scripts.manual.markdown import table, toctree

ROOT = Path(__file__).parents[2]
_LANGUAGES = {".py": "python", ".toml": "toml", ".yaml": "yaml", ".sbatch": "bash"}


def pages() -> dict[str, str]:
    files = sorted(path for path in (ROOT / "workflows").iterdir() if path.is_file())
    texts = {f"workflows/{path.name}.md": _page_of(path) for path in files}
    rows = [[f"[`{path.name}`]({path.name}.md)", _subject_of(path)] for path in files]
    texts["workflows/index.md"] = "\n\n".join(
        [
            "# Examples",
            "These are the files of the folder `workflows`. Run a spec with `mcpoisson run FILE`.",
            table(["File", "Subject"], rows),
            toctree(f"{path.name}.md" for path in files),
        ]
    )
    parts = ["# Deployment templates", "These are the files of the folder `deploy`."]
    for path in sorted(path for path in (ROOT / "deploy").rglob("*") if path.is_file()):
        parts += [f"## {path.relative_to(ROOT / 'deploy')}", _download(path), _listing(path)]
    texts["deploy.md"] = "\n\n".join(parts)
    return texts


def _page_of(path: Path) -> str:
    content = _notebook(path) if path.suffix == ".ipynb" else _listing(path)
    return "\n\n".join([f"# {path.name}", _download(path), content])


def _download(path: Path) -> str:
    return f"{{download}}`Download {path.name} </../{path.relative_to(ROOT)}>`"


def _listing(path: Path) -> str:
    return _fenced(_LANGUAGES.get(path.suffix, "text"), path.read_text("utf-8"))


def _fenced(language: str, code: str) -> str:
    return f"````{language}\n{code.rstrip()}\n````"


def _cells(path: Path) -> list[tuple[str, str]]:
    notebook = json.loads(path.read_text("utf-8"))
    return [(cell["cell_type"], "".join(cell["source"])) for cell in notebook["cells"]]


def _notebook(path: Path) -> str:
    """The cells, with each heading one level down, under the page's own."""
    parts = []
    for kind, source in _cells(path):
        if kind == "code":
            parts.append(_fenced("python", source))
        else:
            parts.append(re.sub(r"^#", "##", source, flags=re.M))
    return "\n\n".join(parts)


def _subject_of(path: Path) -> str:
    if path.suffix == ".toml":
        return str(tomllib.loads(path.read_text("utf-8"))["title"])
    if path.suffix == ".csv":
        return "Invented data"
    text = _cells(path)[0][1] if path.suffix == ".ipynb" else path.read_text("utf-8")
    return text.partition("\n")[0].strip('#" .')
