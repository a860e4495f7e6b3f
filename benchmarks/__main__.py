"""Run benchmarks, each in a process of its own: `python -m benchmarks [NAME...] [--full]`.

A name is a group or a module; with none, the group "speed" runs.
"""

import platform
import subprocess
import sys

from tvrestore.threads import core_count

GROUPS = {
    "speed": ["path", "colour", "oracle", "completion", "window", "scaling", "stacks"],
    "paper": ["paper_matrices", "paper_images"],
    "quality": ["quality", "blind", "photos", "astronomy", "microscopy", "spreadsheets"],
    "robustness": ["fuzzing"],
}
MODULES = [module for group in GROUPS.values() for module in group]


def main():
    flags = [word for word in sys.argv[1:] if word == "--full"]
    names = [word for word in sys.argv[1:] if word != "--full"] or ["speed"]
    if not set(names) <= {*GROUPS, *MODULES}:
        sys.exit(f"{__doc__}\nGroups: {', '.join(GROUPS)}. Modules: {', '.join(MODULES)}.")
    print(f"{platform.platform()}, {core_count()} cores, Python {platform.python_version()}")
    failed = []
    for module in (module for name in names for module in GROUPS.get(name, [name])):
        print(f"\n## {module}", flush=True)
        own_flags = [] if module == "quality" else flags
        if subprocess.call([sys.executable, "-m", f"benchmarks.{module}", *own_flags]):
            failed.append(module)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
