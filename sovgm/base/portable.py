"""Pickling what holds a user's function, which may live in no module that can be imported."""

import pickle


def _restored(kind: type["Portable"], content: bytes) -> "Portable":
    instance = kind.__new__(kind)
    vars(instance).update(pickle.loads(content))
    return instance


class Portable:
    """Its attributes are pickled by value where they cannot be by name."""

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle

        return _restored, (type(self), cloudpickle.dumps(vars(self)))
