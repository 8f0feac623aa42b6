<!-- sumo-perimeter: fixed plans, format 1, for the inputs a6ac96c40950e92b98f366f3 at 1 times the demand -->
<additional>
    <tlLogic id="A0" type="static" programID="retimed" offset="0">
        <phase duration="16" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="22" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="16" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="A1" type="static" programID="retimed" offset="0">
        <phase duration="36" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="13" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="A2" type="static" programID="retimed" offset="0">
        <phase duration="36" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="13" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="A3" type="static" programID="retimed" offset="0">
        <phase duration="16" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="9" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="29" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="B0" type="static" programID="retimed" offset="0">
        <phase duration="11" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="10" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="33" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="B1" type="static" programID="retimed" offset="0">
        <phase duration="23" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="26" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="B2" type="static" programID="retimed" offset="0">
        <phase duration="24" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="25" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="B3" type="static" programID="retimed" offset="0">
        <phase duration="13" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="6" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="35" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="C0" type="static" programID="retimed" offset="0">
        <phase duration="13" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="36" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="C1" type="static" programID="retimed" offset="0">
        <phase duration="25" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="24" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="C2" type="static" programID="retimed" offset="0">
        <phase duration="26" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="23" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="C3" type="static" programID="retimed" offset="0">
        <phase duration="15" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="6" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="33" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="D0" type="static" programID="retimed" offset="0">
        <phase duration="27" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="15" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="12" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="D1" type="static" programID="retimed" offset="0">
        <phase duration="35" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="13" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="6" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="D2" type="static" programID="retimed" offset="0">
        <phase duration="34" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="15" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="D3" type="static" programID="retimed" offset="0">
        <phase duration="12" state="GGgrrrGGgrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="29" state="rrGrrrrrGrrr" minDur="5" maxDur="50" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="13" state="rrrGGgrrrGGg" minDur="5" maxDur="50" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" minDur="5" maxDur="50" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
</additional>
