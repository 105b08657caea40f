import pytest

from essdesign.model.choices import Choices
from essdesign.model.compile import compile_program
from essdesign.model.scope import Scope
from essdesign.model.size import model_size
from tests.random_cases import loaded, random_case


@pytest.mark.parametrize("seed", range(15))
def test_the_size_is_that_of_the_compiled_program(seed, tmp_path):
    case = loaded(random_case(seed), tmp_path)
    program, size = compile_program(Scope.whole(case, Choices.of(case))), model_size(case)
    assert (size.rows, size.columns, size.binaries) == (*program.matrix.shape, program.integer.sum())
    # A binary's coefficient is dropped in a step where its direction is closed anyway.
    dropped = program.columns["importing"].size * 2 if "importing" in program.columns else 0
    assert 0 <= size.nonzeros - program.matrix.nnz <= dropped
