"""What pyproject.toml cannot say: specs/ is installed inside the package, as ddgas/specs."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["ddgas*"]), "ddgas.specs"],
    package_dir={"ddgas.specs": "specs"},
    package_data={"": ["py.typed", "*.yaml", "*.json", "*.css"]},
)
