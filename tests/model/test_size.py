import pytest

from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_program
from essdesign.model.one_way import with_binaries
from essdesign.model.scope import Scope
from essdesign.model.size import model_size
from tests.random_cases import loaded, random_case


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("counted", [10**6, 0], ids=["built", "scaled up"])
def test_the_size_is_that_of_the_compiled_program(seed, counted, tmp_path):
    case = loaded(random_case(seed), tmp_path)
    program = compile_program(Scope.whole(Candidates.of(case)))
    program, found = with_binaries(program, ~program.one_way.is_store), model_size(case, counted=counted)
    expected = *program.matrix.shape, program.integer.sum(), program.matrix.nnz
    assert (found.rows, found.columns, found.binaries, found.nonzeros) == pytest.approx(
        expected, rel=0.02 if counted else 0.2
    )
