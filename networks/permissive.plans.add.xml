<!-- sumo-perimeter: fixed plans, format 1, for the inputs f72b56d9bc7771ef871d2108 at 1 times the demand -->
<additional>
    <tlLogic id="A0" type="static" programID="retimed" offset="0">
        <phase duration="18" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="16" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="A1" type="static" programID="retimed" offset="0">
        <phase duration="16" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="18" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="A2" type="static" programID="retimed" offset="0">
        <phase duration="17" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="17" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="A3" type="static" programID="retimed" offset="0">
        <phase duration="17" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="17" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="B0" type="static" programID="retimed" offset="0">
        <phase duration="12" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="22" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="B1" type="static" programID="retimed" offset="0">
        <phase duration="15" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="19" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="B2" type="static" programID="retimed" offset="0">
        <phase duration="16" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="18" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="B3" type="static" programID="retimed" offset="0">
        <phase duration="11" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="23" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="C0" type="static" programID="retimed" offset="0">
        <phase duration="11" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="23" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="C1" type="static" programID="retimed" offset="0">
        <phase duration="14" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="20" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="C2" type="static" programID="retimed" offset="0">
        <phase duration="17" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="17" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="C3" type="static" programID="retimed" offset="0">
        <phase duration="16" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="18" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="D0" type="static" programID="retimed" offset="0">
        <phase duration="17" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="17" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="D1" type="static" programID="retimed" offset="0">
        <phase duration="16" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="18" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="D2" type="static" programID="retimed" offset="0">
        <phase duration="12" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="22" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
    <tlLogic id="D3" type="static" programID="retimed" offset="0">
        <phase duration="22" state="GGGgrrrrGGGgrrrr" />
        <phase duration="3" state="yyyyrrrryyyyrrrr" />
        <phase duration="12" state="rrrrGGGgrrrrGGGg" />
        <phase duration="3" state="rrrryyyyrrrryyyy" />
    </tlLogic>
</additional>
