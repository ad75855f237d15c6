"""Switches on Triton's interpreter, without two overheads that take most of its time."""

import dataclasses
import importlib.metadata
import importlib.util
import os
import sys

from packaging.version import Version


def use_triton_interpreter():
    os.environ["TRITON_INTERPRET"] = "1"
    if importlib.util.find_spec("triton") is None:
        return
    if Version(importlib.metadata.version("triton")) < Version("3.7"):
        sys.modules["triton"] = None  # an older torch brings an older interpreter, so these tests skip
        return
    from triton.runtime import interpreter

    # Overflow tests are computed for every integer operation, then dropped unless debugging is on.
    builder = interpreter.interpreter_builder
    builder.options = dataclasses.replace(builder.options, sanitize_overflow=False)

    # Each call of a helper patches the language again; once for each module and launch is enough.
    patch, launch, patched = interpreter._patch_lang, interpreter.GridExecutor.__call__, {}

    def patch_once(function):
        if function.__module__ not in patched:
            patched[function.__module__] = patch(function)
        return patched[function.__module__]

    def launch_afresh(*arguments, **options):
        patched.clear()
        return launch(*arguments, **options)

    interpreter._patch_lang, interpreter.GridExecutor.__call__ = patch_once, launch_afresh
