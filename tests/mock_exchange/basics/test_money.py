from mock_exchange.basics.money import money, notional_and_premium, short_money


def test_money_is_whole_dollars_with_the_sign_first():
    assert [money(each) for each in (0, 92_056, -1_200, -0.2)] == ["$0", "$92,056", "-$1,200", "$0"]


def test_short_money_abbreviates_from_a_million():
    sums = (999_999, 2_100_000, -3 * 10**9)
    assert [short_money(each) for each in sums] == ["$999,999", "$2.10M", "-$3.00B"]


def test_notional_is_a_hundredth_of_premium():
    assert notional_and_premium(920.56) == "920.56 in notional ($92,056 of premium)"
    assert notional_and_premium(60_000) == "60,000 in notional ($6,000,000 of premium)"
