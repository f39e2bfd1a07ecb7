"""Hand the metadata in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

HERE = Path(__file__).parent
config = ConfigParser(default_section="unused")  # so that [extras] does not inherit from [DEFAULT]
config.read(HERE / "settings.ini", encoding="utf-8")
settings = config["DEFAULT"]

setup(
    version=settings["version"],
    description=settings["description"],
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    keywords=settings["keywords"].split(),
    author=settings["author"],
    python_requires=f">={settings['min_python']}",
    packages=find_packages(include=["gpseq", "gpseq.*"]),
    package_data={"gpseq": ["py.typed"], "": ["assets/*"]},
    install_requires=settings["requirements"].split(),
    extras_require={extra: packages.split() for extra, packages in config["extras"].items()},
    entry_points={"console_scripts": settings["console_scripts"].split()},
)
