"""Compiles .proto files with protoc, and reads messages with the resulting Python classes."""

import base64
import contextlib
import importlib
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal

from google.protobuf import descriptor_pool, message_factory

from harness import run


def protoc(folder, *flags, **options):
    """Compiles every file in `folder`, which must need no other and cause no warning."""
    files = [file.relative_to(folder) for file in folder.rglob("*.proto")]
    command = [sys.executable, "-m", "grpc_tools.protoc", "-I.", *flags, *files]
    result = run(command, cwd=folder, **options)
    assert (result.returncode, result.stderr) == (0, "")


@contextlib.contextmanager
def reader(folder):
    """A function from a type URL and bytes to what `_read` gives.

    The classes live in another process, since a process has room for one set of each name.
    """
    protoc(folder, "--python_out=.")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, _import_all, [folder]) as process:
        yield lambda url, data: process.submit(_read, url, data).result()


def _import_all(folder):
    sys.path.insert(0, str(folder))
    for file in folder.rglob("*_pb2.py"):
        importlib.import_module(".".join(file.relative_to(folder).with_suffix("").parts))


def _read(url, data):
    """The text of each leaf by its path, and each enum leaf's name for 0 by its schema path.

    A path is a tuple of names, each list's followed by its sorted keys. A class cannot tell an
    enum's 0 from its absence, so those leaves are left out.
    """
    descriptor = descriptor_pool.Default().FindMessageTypeByName(url.rpartition("/")[2])
    message = message_factory.GetMessageClass(descriptor).FromString(data)
    zeros = {}
    return dict(_leaves(message, (), zeros)), zeros


def _option(descriptor, name):
    extension = descriptor_pool.Default().FindExtensionByName(f"yext.{name}")
    return descriptor.GetOptions().Extensions[extension]


def _name(field):
    return _option(field, "schemapath").rpartition("/")[2]


def _leaves(message, path, zeros):
    for field in message.DESCRIPTOR.fields:
        if field.enum_type and not field.is_repeated and not field.containing_oneof:
            zeros[_option(field, "schemapath")] = _text(field, 0)
    for field, value in message.ListFields():
        here = (*path, _name(field))
        if _option(field, "leaflist"):
            yield here, [_text(field, member) for member in value]
        elif _option(field, "leaflistunion"):
            yield here, [_text(*member.ListFields()[0]) for member in value]
        elif field.enum_type and field.is_repeated:
            yield here, " ".join(_text(field, bit) for bit in value)
        elif not field.message_type or field.message_type.file.package == "ywrapper":
            yield here, _text(field, value)
        elif field.is_repeated:
            for position, item in enumerate(value):
                yield from _entry(item, here, position, zeros)
        else:
            yield from _leaves(value, here, zeros)


def _entry(item, path, position, zeros):
    *keys, last = item.DESCRIPTOR.fields
    if _name(last):
        yield from _leaves(item, (*path, position), zeros)
        return
    chosen = (key for key in keys if not key.containing_oneof or item.HasField(key.name))
    texts = sorted((_name(key), _text(key, getattr(item, key.name))) for key in chosen)
    path = (*path, tuple(texts))
    yield from (((*path, name), text) for name, text in texts)
    yield from _leaves(getattr(item, last.name), path, zeros)


def _text(field, value):
    if field.enum_type:
        return _option(field.enum_type.values_by_number[value], "yang_name")
    if field.message_type and field.message_type.name == "Decimal64Value":
        whole, _, fraction = f"{Decimal(value.digits).scaleb(-value.precision):f}".partition(".")
        return f"{whole}.{fraction.rstrip('0') or 0}"
    if field.message_type:
        value = value.value
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return str(value).lower() if isinstance(value, bool) else str(value)
