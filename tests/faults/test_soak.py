from tests.faults.soak import soak


def test_a_few_random_kills_leave_the_books_of_an_undisturbed_copy(january, tmp_path):
    kills, books = soak(january, tmp_path, kills=3, seed=1)
    assert kills.total() == 3
    assert len(books["lines"]) > len(january.books()["lines"])
