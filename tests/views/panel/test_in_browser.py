"""The panel and the reports in headless Chromium."""

import json
import re
import signal

import pytest
from playwright.sync_api import expect

from klarsignal import api
from klarsignal.inputs import examples
from programs import document, klarsignal
from viewers import serve, step_to

ODD = '</script><b>&"'


def thing(page, kind, name):
    return page.locator(f".diagram [data-kind={kind}][data-id={json.dumps(name)}]")


def having(name):
    return re.compile(rf"\b{name}\b")


@pytest.fixture(scope="module")
def odd_scenario(tmp_path_factory):
    """h-line-2a, with markup in the names of its plant, its train, a marker board, a balise group and a section."""
    folder, name = tmp_path_factory.mktemp("odd"), json.dumps(ODD)
    plant = examples.plants()["h-line-2a"].read_text(encoding="utf-8")
    plant = re.sub("(?m)^name: .*", lambda _: f"name: {name}", plant)
    for old, letter in (("33", "m"), ("RE", "g"), ("T2", "s")):
        plant = plant.replace(f"\n  {old}:", f"\n  {json.dumps(letter + ODD)}:")
    (folder / "plant.yaml").write_text(plant, encoding="utf-8")
    for file, to in (("odd.yaml", ", to: East"), ("unrouted.yaml", "")):
        trains = f"{{{name}: {{at: line@600 up{to}}}}}"
        (folder / file).write_text(f"format: 1\ndescription: {name}\nplant: plant.yaml\ntrains: {trains}\n")
    return folder / "odd.yaml"


def test_a_dispatcher_sets_a_route_sees_the_train_take_it_and_cuts_the_radio(visit, start, odd_scenario, tmp_path):
    process, url = serve(start, odd_scenario.with_name("unrouted.yaml"), "--paused", "--out", tmp_path, "--exit")
    page = visit(url)
    reply, row = page.locator("#reply"), page.locator(".trains tbody tr")
    expect(page.locator("#clock")).to_have_text("1.0 s")
    expect(row.locator("td").first).to_have_text(ODD)
    expect(page.locator("[data-route]")).to_have_count(0)

    thing(page, "signal", "21").click()
    expect(page.locator(".diagram .offered")).to_have_count(2)
    thing(page, "signal", f"m{ODD}").click()
    expect(reply).to_contain_text("The run is paused")
    page.click("#step")
    expect(reply).to_contain_text(f"Accepted: set route 21-m{ODD}")
    thing(page, "signal", "21").click()
    page.get_by_role("button", name=f"Route 21-m{ODD}").click()
    expect(page.locator("#why")).to_contain_text("points 101 are not detected reverse (0632 7.1.6)")
    thing(page, "signal", "22").click()
    thing(page, "signal", "34").click()
    page.click("#step")
    expect(reply).to_contain_text(re.compile(r"Refused: set route 22-34\. [A-Z][a-z]+ .*\(0632 7\.[\d.]+\)\.$"))
    thing(page, "section-name", "T1").click()
    page.get_by_role("button", name="block section", exact=True).click()
    page.click("#step")
    expect(thing(page, "section", "T1")).to_have_class(having("blocked"))
    expect(reply).to_contain_text("Accepted")
    page.locator("#refusals li", has_text="Refused: set route 22-34").get_by_role("button", name="Dismiss").click()
    expect(page.locator("#refusals li")).to_have_count(0)
    page.get_by_role("button", name="shows occupied").click()
    page.evaluate("ask({do: 'step'})")
    expect(thing(page, "section", "T1")).to_have_class(having("occupied"))
    expect(page.get_by_role("button", name="mend: shows occupied")).to_be_focused()
    page.get_by_role("button", name="mend: shows occupied").click()

    page.select_option("#speed", "100")
    page.click("#pause")
    expect(thing(page, "points", "101")).to_have_class(having("reverse"))
    expect(thing(page, "section", f"s{ODD}")).to_have_class(having("occupied"))
    expect(row.locator(".speed")).to_have_text("0")
    page.click("#pause")
    expect(page.locator("#state")).to_have_text("Paused")
    expect(thing(page, "section", "T1")).not_to_have_class(having("occupied"))
    expect(row).to_contain_text(re.compile(rf"2FS.*sent to m{ODD}session"))
    train, board = (each.bounding_box() for each in (page.locator(".diagram .tag"), thing(page, "signal", f"m{ODD}")))
    assert abs(train["x"] + train["width"] - board["x"]) < 80
    assert 0 < train["y"] - board["y"] < 60

    row.get_by_role("button", name="Cut radio").click()
    page.click("#pause")
    expect(row.locator(".radio")).to_contain_text("outage")
    expect(page.locator("#log")).to_contain_text("no call:")
    page.click("#pause")
    expect(page.locator("#state")).to_have_text("Paused")
    page.locator("#log tr", has_text=f"Group g{ODD}").click()
    expect(page.locator(".fields")).to_contain_text(re.compile("NID_PACKET42.*Q_RBC1"))
    page.click("#end")
    expect(page.locator("#state")).to_contain_text("ended by hand")
    process.ends(0)
    assert document("replay", tmp_path / "trace.msgpack")["equal"]


def test_a_report_shows_lost_messages_fields_and_any_moment(visit, odd_scenario, tmp_path):
    lose = f"radio.faults=[{{train: {json.dumps(ODD)}, fault: lose, way: down, message: 3, occurrence: 1}}]"
    api.run(api.load(odd_scenario, [lose]), out=tmp_path)
    page = visit((tmp_path / "report.html").as_uri())
    expect(page.locator("#verdict")).to_have_text("pass")
    expect(page.locator("header")).to_contain_text(ODD)
    expect(page.locator(".plot").first).to_contain_text(f"g{ODD}")
    expect(page.locator(".step .tag")).to_have_text(
        ["T_RE begins", re.compile("T_RE"), "T_TAF begins", re.compile("T_TAF")]
    )
    expect(page.locator(".lost")).to_have_text([re.compile("3 Movement authority")])
    expect(page.locator("dl div", has_text="Radio messages lost").locator("dd").first).to_have_text("1")
    page.locator(".lost").click()
    expect(page.locator(".fields")).to_contain_text(re.compile("lost at.*T_SECTIONTIMER3030 s"))

    def at(time_s):
        page.fill("#time", str(time_s))
        occupied = page.locator(".diagram [data-kind=section].occupied")
        return [each.get_attribute("data-id") for each in occupied.all()], page.inner_text(".trains .mode")

    # At 160 km/h from line@600, the front is at line@2800 after 50 s. After 190 s it is in E1.
    assert [at(50), at(190), at(5), at(50)] == [(["B1"], "SN"), (["E1"], "FS"), (["B0"], "SN"), (["B1"], "SN")]
    expect(thing(page, "signal", "L1").locator(".face .red")).to_have_count(1)
    expect(page.locator(".diagram .train text")).to_have_text(ODD)
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text("50.0 s")
    page.emulate_media(media="print")
    for part in (".lost", ".diagram > svg", "pre >> nth=0", ".columns >> nth=-1"):
        assert page.locator(part).evaluate("each => each.checkVisibility()"), f"{part} is not printed"


def test_the_panel_follows_the_handshake(visit, start):
    """The RE group is 1 500 m ahead and the TAF group 2 900 m: 33.75 s and 65.25 s at 160 km/h."""
    page = visit(serve(start, "h-line-2a", "--paused", "--mode", "inline")[1])
    expect(page.locator("#clock")).to_have_text("1.0 s")
    expect(page.locator("#handshakes li")).to_have_count(0)
    page.locator("#step").evaluate("button => { for (let n = 0; n < 59; n++) button.click(); }")
    expect(page.locator("#clock")).to_have_text("60.0 s")
    expect(page.locator("#handshakes p")).to_have_text("8421 enters from H at 21")
    expect(page.locator("#handshakes .done")).to_have_text([re.compile(r"RE group3[34]"), re.compile(r"Session\+")])
    page.click("#only-track")
    expect(page.locator("#handshakes")).to_be_hidden()


def test_a_restart_shows_at_once_and_a_tripped_train_is_explained_and_sent_on(visit, start):
    faults = "faults=[{points_stick: 102}, {restart: objects/OC, from: 10 s}, {restart: interlocking, from: 125 s}]"
    process, url = serve(start, "h-line-2a", "--paused", "--set", faults)
    page = visit(url)
    expect(page.locator("#clock")).to_have_text("1.0 s")
    expect(thing(page, "points", "102")).to_have_class(having("failed"))
    step_to(page, 124)
    expect(thing(page, "points", "102")).not_to_have_class(having("failed"))
    expect(page.locator("[data-route='31-41']")).to_have_class(having("proceed"))
    step_to(page, 200)
    expect(page.locator("[data-route='31-41']")).to_have_class(having("releasing"))
    expect(page.locator(".diagram .proceed[data-kind=signal]")).to_have_count(0)
    left_s = int(re.search(r"takes commands again in (\d+) s", page.inner_text("#delays"))[1])

    page.locator(".diagram .train text").click()
    expect(page.locator("#why")).to_contain_text(re.compile(r"The interlocking restarted at 125\.0 s.*tripped"))
    page.get_by_role("button", name="acknowledge the trip and go on").click()
    expect(page.locator("#reply")).to_contain_text("Accepted")
    page.select_option("#of-kind", "mishap")
    expect(page.locator("#log tr:visible", has_text="interlocking restarts")).to_have_count(1)
    expect(page.locator("#log tr:visible", has_text="MA request")).to_have_count(0)
    step_to(page, 200 + left_s - 2)
    expect(page.locator(".trains .mode")).to_have_text("PT")
    expect(page.locator("[data-route='31-41']")).to_have_class(having("releasing"))
    step_to(page, 200 + left_s + 1)
    expect(page.locator("[data-route].releasing")).to_have_count(0)

    width = page.locator(".diagram > svg").bounding_box()["width"]
    page.click("#zoom-in")
    box = page.locator(".diagram > svg").bounding_box()
    assert box["width"] == pytest.approx(1.3 * width, abs=2)
    page.mouse.move(700, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(600, box["y"] + box["height"] / 2)
    page.mouse.up()
    assert page.locator(".diagram > svg").bounding_box()["x"] == pytest.approx(box["x"] - 100, abs=2)
    page.click("#show-key")
    expect(page.locator("#key")).to_contain_text(re.compile("Route being set or released.*Failed.*Balise group", re.S))
    process.send_signal(signal.SIGSTOP)
    expect(page.locator("#stale")).to_be_visible()
    process.send_signal(signal.SIGCONT)
    expect(page.locator("#stale")).to_be_hidden()
    page.select_option("#speed", "100")
    page.click("#pause")
    expect(page.locator("#state")).to_contain_text("all trains done")


def test_a_hand_makes_a_train_miss_a_group_as_a_scenario_does(visit, start, tmp_path):
    """The RE group is passed at 34 s, so to miss it from 40 s on changes nothing. The TAF group comes at 65 s."""
    process, url = serve(start, "h-line-2a", "--paused", "--out", tmp_path, "--exit")
    page = visit(url)
    expect(page.locator("#clock")).to_have_text("1.0 s")
    step_to(page, 40)
    for group in ("RE", "LTO", "TAF"):
        thing(page, "balise", group).click()
        page.get_by_role("button", name="make train 8421 miss it").click()
        expect(thing(page, "balise", group)).to_have_class(having("failed"))
    thing(page, "balise", "LTO").click()
    page.get_by_role("button", name="let train 8421 read it").click()
    expect(thing(page, "balise", "LTO")).not_to_have_class(having("failed"))
    page.evaluate("ask({do: 'miss', train: '8421', group: 'TAFF', on: true})")
    expect(page.locator("#refusals")).to_contain_text('Did you mean "TAF"')
    page.evaluate("ask({do: 'speed', times: 1000}), ask({do: 'pause', on: false})")
    process.ends(0)
    by_hand = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["trains"][0]
    scripted = api.run(api.load("h-line-2a", ["trains.8421.misses=[TAF]"])).trains[0]
    assert (by_hand["cause"], by_hand["outcome"]) == (scripted.cause, scripted.outcome)
    assert by_hand["cause"].startswith("The train missed balise group TAF at 65.")
    assert document("replay", tmp_path / "trace.msgpack")["equal"]


def test_a_hand_loses_one_message_cuts_one_way_and_sets_the_odometer(visit, start, tmp_path):
    process, url = serve(start, "h-line-2a", "--paused", "--out", tmp_path, "--exit", "--set", "expect={}")
    page, menu = visit(url), "#actions"
    expect(page.locator("#clock")).to_have_text("1.0 s")
    page.click(".trains tbody tr td.place")
    page.get_by_label("Message", exact=True).select_option("132")
    page.get_by_role("button", name="lose it").click()
    expect(page.locator(menu)).to_contain_text("lose the next message 132 (MA request)")
    page.get_by_label("Odometer error").fill("-1.5")
    page.get_by_role("button", name="set its error").click()
    expect(page.locator(menu)).to_contain_text("It reads 1.5 % too low now")
    page.get_by_role("button", name="cut the downlink").click()
    expect(page.get_by_role("button", name="restore the downlink")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="cut the downlink")).to_be_focused()
    step_to(page, 68)
    expect(page.locator(menu)).not_to_contain_text("lose the next")
    expect(page.locator("#log tr", has_text="132 MA request")).to_contain_text("lost")
    page.evaluate("ask({do: 'end'})")
    process.ends(0)
    assert document("replay", tmp_path / "trace.msgpack")["equal"]


def test_a_hand_stops_a_train_and_works_a_brake_test_signal(visit, start):
    yard = ("--set", "plant.auxiliaries={P1: {at: 2@500 up, kind: brake test}}", "--set", "trains.8421.speed=20")
    _, url = serve(start, "h-line-2a", "--paused", "--mode", "inline", "--by-hand", *yard)
    page = visit(url)
    expect(page.locator("#clock")).to_have_text("1.0 s")
    thing(page, "auxiliary", "P1").click()
    page.get_by_role("button", name="show L").click()
    step_to(page, 3)
    expect(page.locator("#title")).to_contain_text("release")
    page.get_by_role("button", name="put it out").click()
    page.click(".trains tbody tr td.place")
    page.get_by_label("Seconds to stand").fill("500")
    page.get_by_role("button", name="stop", exact=True).click()
    step_to(page, 18)
    expect(page.locator("#why")).to_contain_text(re.compile("making a stop by hand, for another 49[0-9] s"))
    page.get_by_role("button", name="change ends").click()
    expect(page.locator("#log")).to_contain_text("change ends at the next stand")
    expect(page.locator("#log tr", has_text="brake test signal P1").first).to_contain_text("dark")


def test_a_hazard_is_shown_live_and_comes_first_in_the_report(visit, start):
    """The RBC cannot know of a wagon that does not shunt its track circuit."""
    wagon = ("--set", "trains.W={at: 1@600 up, parked: true, etcs: false}", "--set", "faults=[{shows_clear: T1}]")
    _, url = serve(start, "h-line-2a", *wagon, "--speed", 1000)
    page = visit(url)
    expect(page.locator("#alarms")).to_contain_text("Hazard at")
    page.evaluate("ask({do: 'end'})")
    expect(page.locator("#state")).to_contain_text("FAIL")
    page.goto(url + page.get_attribute("#report", "href"))
    expect(page.locator("#verdict")).to_have_text("fail")
    first = page.locator(".causes li.grave").first
    at_s = float(re.search(r"Hazard at ([\d.]+) s", first.inner_text())[1])
    page.fill("#time", "0")
    first.get_by_role("button").click()
    expect(page.locator(".diagram")).to_be_in_viewport()
    assert float(page.input_value("#time")) == pytest.approx(at_s, abs=0.11)


def test_the_corridors_report_is_small_and_its_slider_follows_the_hand(visit, tmp_path):
    result = api.run("corridor", out=tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    page = visit((tmp_path / "report.html").as_uri())
    page.locator("#time").scroll_into_view_if_needed()
    box, pictures = page.locator("#time").bounding_box(), []
    page.mouse.move(box["x"] + 5, box["y"] + box["height"] / 2)
    page.mouse.down()
    for share in (0.3, 0.8, 0.5, 0.3):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        assert float(page.inner_text("#clock").split()[0]) == pytest.approx(share * result.simulated_s, abs=50)
        paths = "all => all.map(each => each.getAttribute('d')).sort()"
        pictures.append(page.eval_on_selector_all(".diagram :is(.body, .route, .occupied, .held)", paths))
    assert pictures[0] == pictures[3]
    assert pictures[0] != pictures[1] != pictures[2]

    page.locator(".timeline .level").last.click()
    assert float(page.input_value("#time")) == pytest.approx(result.trains[0].crossings[0].milestones["lto"], abs=1.2)
    last = page.locator("details[data-index]").last
    last.locator("summary").click()
    expect(last.locator("h3")).to_contain_text(["H to E2 at E21", "E2 to H at WU2", "The whole run"])
    last.locator(".step", has_text="132 MA request").first.click()
    expect(last.locator(".fields")).to_contain_text("NID_MESSAGE132")


def test_a_soaks_report_has_rates_sweeps_and_seeds(visit, odd_scenario, tmp_path):
    clean = f"expect={{{json.dumps(ODD)}: {{outcome: [clean]}}}}"
    sweep = {"radio.delay": ["1 s", "6 s"]}
    api.soak(odd_scenario, runs=3, overrides=[clean], sweep=sweep, out=tmp_path, compare=0, shrink=1)
    page = visit((tmp_path / "report.html").as_uri())
    expect(page.locator("#verdict")).to_have_text("fail")
    # 1 - 0.05^(1/3) is 63.16 %.
    expect(page.locator(".lead")).to_contain_text("At each point: No hazard in 3 runs: at most 63.2 %")
    expect(page.locator("#sweep + .pair .plot")).to_have_count(3)
    late = page.locator("details", has_text="radio.delay=6 s").first
    late.locator("summary").click()
    # Clopper and Pearson for 3 of 3: the lower end is the cube root of 2.5 %.
    expect(late.locator("tr", has_text="T_TAF not kept")).to_contain_text(re.compile(r"3\s*100 %\s*29.2 % to 100 %"))
    expect(late.locator(".plot .late")).not_to_have_count(0)
    expect(late.locator("tr", has_text="T_TAF, s")).to_contain_text(re.compile(r"klarsignal run .* --seed \d"))
    expect(page.locator("#seeds ~ table").first.locator("tbody tr")).to_contain_text([f"train {ODD}"] * 3)


def test_a_scenario_that_got_worse_links_to_a_page_that_says_so(visit, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.yaml").write_bytes(examples.scenarios()["h-line-2a"].read_bytes())
    words = ("run", tmp_path / "in", "--mode", "inline", "--out")
    klarsignal(*words, tmp_path / "before")
    (tmp_path / "in/b.yaml").write_bytes(examples.scenarios()["m"].read_bytes())
    klarsignal(*words, tmp_path / "after", "--baseline", tmp_path / "before", "--set", "radio.delay=6s", status=1)
    klarsignal("report", tmp_path / "after/a/trace.msgpack", "--out", tmp_path / "in")
    page = visit((tmp_path / "after/report.html").as_uri(), tmp_path.as_uri())
    expect(page.locator("main")).to_contain_text("the baseline lacks this scenario")
    page.get_by_role("link", name="a", exact=True).click()
    expect(page.locator("#verdict")).to_have_text("fail")
    expect(page.locator(".causes li").first).to_contain_text("Worse than the baseline")
    page.goto((tmp_path / "in/report.html").as_uri())
    expect(page.locator("#verdict")).to_have_text("pass")


def test_the_evidence_is_one_file_whose_summary_leads_to_each_part_and_which_prints_whole(
    visit, odd_scenario, tmp_path
):
    words = ("--only", "setup_failure", "--without", "rate,headway", "--runs", 2, "--jobs", 1, "--out", tmp_path)
    klarsignal("evidence", odd_scenario, *words)
    page = visit((tmp_path / "evidence.html").as_uri())
    page.set_viewport_size({"width": 1280, "height": 720})
    expect(page.locator("#verdict")).to_have_text("unfinished")
    expect(page.locator("header h1")).to_have_text(ODD)
    expect(page.locator("#summary")).to_be_in_viewport(ratio=1)
    expect(page.locator("#summary")).to_contain_text("Every single fault of the chosen kinds was tried")
    expect(page.locator("#part-1 .key")).not_to_contain_text("Selected")
    for link, command in zip(
        page.locator("#summary a").all(), ("balises", "check", "run", "soak", "explore"), strict=True
    ):
        link.evaluate("link => link.click()")
        expect(page.locator(":target .repeat")).to_contain_text(f"klarsignal {command} ")
        expect(page.locator(":target .repeat")).to_be_in_viewport()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 1030, "height": 720})  # A4, lying, inside its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 1030
    assert page.eval_on_selector_all("table, pre, .columns, .plot", "all => all.every(each => each.checkVisibility())")
