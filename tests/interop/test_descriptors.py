"""proto/, as reflection serves it, against the descriptors in the gnmi-pb package."""

import subprocess
import sys

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from harness import serve
from schemaless import Client

GNMI = "github.com/openconfig/gnmi/proto/gnmi/gnmi.proto"
EXTENSIONS = "github.com/openconfig/gnmi/proto/gnmi_ext/gnmi_ext.proto"


@pytest.fixture(scope="module")
def served():
    with serve() as target, target.channel() as channel:
        files = Client(channel).files
        return {name: normalised(files.FindFileByName(name)) for name in (GNMI, EXTENSIONS)}


def published(module, name):
    # In another process, because pygnmi registers messages of the same names in this one.
    program = (
        f"import sys; from gnmi_pb.{module} import DESCRIPTOR;"
        "sys.stdout.buffer.write(DESCRIPTOR.serialized_pb)"
    )
    file = FileDescriptorProto.FromString(subprocess.check_output([sys.executable, "-c", program]))
    # The package compiles its files without their folders.
    file.name = name
    file.dependency[:] = [EXTENSIONS if d == "gnmi_ext.proto" else d for d in file.dependency]
    return normalised(file)


def normalised(file):
    """Sorts declarations, and drops default JSON names as protoc does for Python."""

    def visit(fields, messages):
        for field in fields:
            first, *rest = field.name.split("_")
            if field.json_name == first + "".join(word.capitalize() for word in rest):
                field.ClearField("json_name")
        for message in messages:
            visit(message.field, message.nested_type)

    visit(file.extension, file.message_type)
    file.message_type.sort(key=lambda message: message.name)
    file.enum_type.sort(key=lambda enum: enum.name)
    return file


def take(declarations, name):
    [index] = [index for index, declared in enumerate(declarations) if declared.name == name]
    return declarations.pop(index)


def outline(field):
    kind = field.type_name or field.Type.Name(field.type)
    return field.number, field.name, kind, field.HasField("oneof_index")


def assert_same(ours, theirs):
    # Text gives a readable difference; bytes also cover options that this process cannot name.
    assert str(ours) == str(theirs)
    assert ours.SerializeToString() == theirs.SerializeToString()


def test_gnmi_is_identical(served):
    assert_same(served[GNMI], published("gnmi_pb2", GNMI))


def test_extensions_add_only_config_subscription(served):
    """gnmi-pb 0.11 is older than that extension."""
    ours = served[EXTENSIONS]
    [extension] = [message for message in ours.message_type if message.name == "Extension"]
    added = take(extension.field, "config_subscription")
    assert outline(added) == (6, "config_subscription", ".gnmi_ext.ConfigSubscription", True)
    for name, fields in {
        "ConfigSubscription": [
            (1, "start", ".gnmi_ext.ConfigSubscriptionStart", True),
            (2, "sync_done", ".gnmi_ext.ConfigSubscriptionSyncDone", True),
        ],
        "ConfigSubscriptionStart": [],
        "ConfigSubscriptionSyncDone": [
            (1, "commit_confirm_id", "TYPE_STRING", False),
            (2, "server_commit_id", "TYPE_STRING", False),
            (3, "done", "TYPE_BOOL", False),
        ],
    }.items():
        assert [outline(field) for field in take(ours.message_type, name).field] == fields

    assert_same(ours, published("gnmi_ext_pb2", EXTENSIONS))
