"""Print the benchmark's tables as Markdown: `python -m benchmarks [SECTION...]`."""

import os
import sys

SECTIONS = ("by_length", "by_rule", "one_stream", "workers", "job_size", "stream_memory")


def main(wanted: list[str]) -> None:
    if set(wanted) - set(SECTIONS):
        sys.exit(f"The sections are: {', '.join(SECTIONS)}")
    # "One core" must hold for the peers' BLAS too, so this precedes the import of NumPy.
    for name in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{name}_NUM_THREADS"] = "1"
    from benchmarks import scaling, speed
    from sovgm.output import manifest, tables

    facts = manifest.machine() | manifest.versions(speed.BACKENDS[-1])
    print(", ".join(f"{name} {value}" for name, value in facts.items()))
    for name in wanted or SECTIONS:
        section = getattr(speed, name, None) or getattr(scaling, name)
        print(f"\n{section.__doc__}\n\n{tables.render(section(), 'markdown')}", end="", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
