<!-- sumo-perimeter: fixed plans, format 1, for the inputs 23913daa836b161b097b95b2 at 1 times the demand -->
<additional>
    <tlLogic id="A0" type="static" programID="retimed" offset="18">
        <phase duration="20" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="6" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="A1" type="static" programID="retimed" offset="15">
        <phase duration="10" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="16" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="A2" type="static" programID="retimed" offset="22">
        <phase duration="12" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="14" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="A3" type="static" programID="retimed" offset="3">
        <phase duration="9" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="17" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="A4" type="static" programID="retimed" offset="27">
        <phase duration="6" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="20" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="B0" type="static" programID="retimed" offset="11">
        <phase duration="13" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="13" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="B1" type="static" programID="retimed" offset="19">
        <phase duration="15" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="11" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="B2" type="static" programID="retimed" offset="10">
        <phase duration="17" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="9" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="B4" type="static" programID="retimed" offset="3">
        <phase duration="18" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="8" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="C0" type="static" programID="retimed" offset="23">
        <phase duration="9" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="17" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="C2" type="static" programID="retimed" offset="24">
        <phase duration="11" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="7" state="rrrgGgrrrGGg" />
        <phase duration="3" state="rrrgygrrryyg" />
        <phase duration="5" state="rrrgrGrrrrrG" />
        <phase duration="3" state="rrryryrrrrry" />
    </tlLogic>
    <tlLogic id="C3" type="static" programID="retimed" offset="16">
        <phase duration="13" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="13" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="C4" type="static" programID="retimed" offset="29">
        <phase duration="19" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="7" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="D0" type="static" programID="retimed" offset="11">
        <phase duration="12" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="14" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="D1" type="static" programID="retimed" offset="7">
        <phase duration="13" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="13" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="D2" type="static" programID="retimed" offset="0">
        <phase duration="14" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="12" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="D4" type="static" programID="retimed" offset="6">
        <phase duration="10" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="16" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="E0" type="static" programID="retimed" offset="4">
        <phase duration="10" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="16" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="E1" type="static" programID="retimed" offset="9">
        <phase duration="14" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="12" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="E2" type="static" programID="retimed" offset="24">
        <phase duration="10" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="16" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="E4" type="static" programID="retimed" offset="7">
        <phase duration="20" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="6" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="F0" type="static" programID="retimed" offset="9">
        <phase duration="5" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="21" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="F1" type="static" programID="retimed" offset="14">
        <phase duration="8" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="18" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="F2" type="static" programID="retimed" offset="26">
        <phase duration="7" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="19" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
    <tlLogic id="F3" type="static" programID="retimed" offset="17">
        <phase duration="18" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
        <phase duration="8" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
    </tlLogic>
    <tlLogic id="F4" type="static" programID="retimed" offset="0">
        <phase duration="8" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yyyrrryyyrrr" />
        <phase duration="18" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryyyrrryyy" />
    </tlLogic>
</additional>
