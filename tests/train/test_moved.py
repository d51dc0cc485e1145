from importlib import import_module

import pytest

from ecg_train._moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_earlier_name_gives_the_same_module(old):
    assert import_module(old) is import_module(MOVED[old])


def test_the_fitting_folder_offers_what_the_module_of_that_name_did():
    from ecg_train.fitting import fit_network, network

    assert fit_network is network.fit_network
