<!-- sumo-perimeter: fixed plans, format 1, for the inputs b5fe112205e2cb444f98d710 at 1 times the demand -->
<additional>
    <tlLogic id="B1" type="static" programID="retimed" offset="17">
        <phase duration="27" state="rrGGGr" />
        <phase duration="3" state="rryyGr" />
        <phase duration="8" state="GrrrGG" />
        <phase duration="3" state="Grrryy" />
        <phase duration="15" state="GGGrrr" />
        <phase duration="3" state="yyGrrr" />
    </tlLogic>
    <tlLogic id="B2" type="static" programID="retimed" offset="5">
        <phase duration="8" state="GrrrGG" />
        <phase duration="3" state="yrrrGy" />
        <phase duration="30" state="rrGGGr" />
        <phase duration="3" state="rrGyyr" />
        <phase duration="12" state="GGGrrr" />
        <phase duration="3" state="Gyyrrr" />
    </tlLogic>
    <tlLogic id="B3" type="static" programID="retimed" offset="52">
        <phase duration="8" state="rrGGGr" />
        <phase duration="3" state="rrGyyr" />
        <phase duration="24" state="GGGrrr" />
        <phase duration="3" state="Gyyrrr" />
        <phase duration="18" state="GrrrGG" />
        <phase duration="3" state="yrrrGy" />
    </tlLogic>
    <tlLogic id="B4" type="static" programID="retimed" offset="41">
        <phase duration="6" state="rrGGGr" />
        <phase duration="3" state="rrGyyr" />
        <phase duration="32" state="GGGrrr" />
        <phase duration="3" state="Gyyrrr" />
        <phase duration="12" state="GrrrGG" />
        <phase duration="3" state="yrrrGy" />
    </tlLogic>
    <tlLogic id="B5" type="static" programID="retimed" offset="33">
        <phase duration="7" state="rrGGGr" />
        <phase duration="3" state="rrGyyr" />
        <phase duration="25" state="GGGrrr" />
        <phase duration="3" state="Gyyrrr" />
        <phase duration="18" state="GrrrGG" />
        <phase duration="3" state="yrrrGy" />
    </tlLogic>
    <tlLogic id="B6" type="static" programID="retimed" offset="43">
        <phase duration="6" state="GGGrrr" />
        <phase duration="3" state="Gyyrrr" />
        <phase duration="27" state="GrrrGG" />
        <phase duration="3" state="yrrrGy" />
        <phase duration="17" state="rrGGGr" />
        <phase duration="3" state="rrGyyr" />
    </tlLogic>
    <tlLogic id="B7" type="static" programID="retimed" offset="5">
        <phase duration="32" state="GrrrGG" />
        <phase duration="3" state="Grrryy" />
        <phase duration="7" state="GGGrrr" />
        <phase duration="3" state="yyGrrr" />
        <phase duration="11" state="rrGGGr" />
        <phase duration="3" state="rryyGr" />
    </tlLogic>
    <tlLogic id="C1" type="static" programID="retimed" offset="34">
        <phase duration="23" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="14" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="C2" type="static" programID="retimed" offset="36">
        <phase duration="20" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="17" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="C3" type="static" programID="retimed" offset="18">
        <phase duration="30" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="7" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
    <tlLogic id="C4" type="static" programID="retimed" offset="13">
        <phase duration="23" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="14" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
    <tlLogic id="C5" type="static" programID="retimed" offset="20">
        <phase duration="29" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="8" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
    <tlLogic id="C6" type="static" programID="retimed" offset="30">
        <phase duration="30" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="7" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="C7" type="static" programID="retimed" offset="37">
        <phase duration="25" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="12" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
    <tlLogic id="D1" type="static" programID="retimed" offset="21">
        <phase duration="31" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="6" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="D2" type="static" programID="retimed" offset="23">
        <phase duration="30" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="7" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="D3" type="static" programID="retimed" offset="6">
        <phase duration="32" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="5" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
    <tlLogic id="D4" type="static" programID="retimed" offset="0">
        <phase duration="28" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="9" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
    <tlLogic id="D5" type="static" programID="retimed" offset="8">
        <phase duration="32" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="5" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
    <tlLogic id="D6" type="static" programID="retimed" offset="18">
        <phase duration="32" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
        <phase duration="5" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
    </tlLogic>
    <tlLogic id="D7" type="static" programID="retimed" offset="24">
        <phase duration="29" state="rrrGGgrrrGGg" />
        <phase duration="3" state="rrryygrrryyg" />
        <phase duration="5" state="rrrrrGrrrrrG" />
        <phase duration="3" state="rrrrryrrrrry" />
        <phase duration="8" state="GGgrrrGGgrrr" />
        <phase duration="3" state="yygrrryygrrr" />
        <phase duration="5" state="rrGrrrrrGrrr" />
        <phase duration="3" state="rryrrrrryrrr" />
    </tlLogic>
</additional>
