import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{T as p,W as h,dc as m,la as f,x as c,y as d}from"./chunk-6ZVZKPEQ.js";var y="oci-stitch pushes by default. To write nothing, set `dry-run: true`.",$="The action does not sign. Use the reusable workflow, or sign between `defer-tags` and `finish`.",x={push:{input:"dry-run",isNegated:!0,remedy:y},publish:{input:"dry-run",isNegated:!0,remedy:y},"no-push":{input:"dry-run",isNegated:!1},"skip-push":{input:"dry-run",isNegated:!1},"index-annotations":{input:"annotations",isNegated:!1},sources:{input:"images",isNegated:!1},sign:{input:"defer-tags",isNegated:!1,remedy:$},attest:{
input:"defer-tags",isNegated:!1,remedy:$}};function M(){let n=new Map([["command",{input:"command",isNegated:!1}]]);for(let[t,{kind:e,aliases:i=[]}]of Object.entries(m)){let r=h(t);for(let s of[r,...i])n.set(s,{input:r,isNegated:!1});e.shape==="switch"&&n.set(`no-${r}`,{input:r,isNegated:!0,remedy:`Write \`${r}\`, with the opposite value.`})}return new Map([...n,...Object.entries(x)])}function B(n){let t=M(),e=t.get(p(n,[...t.keys()])??"");return e&&{remedy:`Write \`${e.input}\`.`,...e}}var w=4e3,N=`_This report is too long, and ends here. The log and the outputs have the rest._
`;function A(n,t,e){for(let s of[1e3,200,50,10]){let o=new l(t,s).blocks(n).join("");if(Buffer.byteLength(o)<=e)return o}let i=e-N.length;return new l(t,10).blocks(n).filter(s=>(i-=Buffer.byteLength(s),i>=0)).join("")+N}var l=class{#n;#i;constructor(t,e){this.#n=t,this.#i=e}blocks(t){return t.map(e=>`${this.#s(e)}

`)}#s(t){if("title"in t)return`## ${this.#t(t.title)}`;if("heading"in t)return`### ${this.#t(t.heading)}`;if("paragraph"in t)return this.#t(t.paragraph);if("list"in t)return this.#r(t.list,o=>`- ${this.#t(o)}`);if("table"in t)return this.#o(t.table);if("details"in t)return`<details><summary>${j(this.#e(t.details))}</summary>

${this.blocks(t.blocks).join("")}</details>`;let e=this.#n(t.preformatted).split(`
`),i=e.slice(0,this.#i*5).map(o=>d(o,w)),r=[...i,...i.length<e.length?["\u2026"]:[]].join(`
`),s="`".repeat(Math.max(3,T(r)+1));return`${s}${t.language??"text"}
${r}
${s}`}#o({head:t,rows:e,align:i=[]}){let r=a=>`| ${a.join(" | ")} |`,s=a=>r(a.map(u=>this.#t(u))),o=r(t.map((a,u)=>({left:"---",right:"--:",center:":-:"})[i[u]??"left"]));return`${s(t)}
${o}
${this.#r(e,s)}`}#r(t,e){let i=t.length-this.#i;return t.slice(0,this.#i).map(e).join(`
`)+(i>0?`

_\u2026 and ${c(i,"more row")}_`:"")}#t(t){return f(t).map(e=>this.#a(e)).join("")}#a(t){if(typeof t=="string")return g(this.#e(t));if("strong"in t)return`**${g(this.#e(t.strong.trim()))}**`;if("code"in t)return R(this.#e(t.code));let e=URL.canParse(t.link)?new URL(t.link):void 0,i=g(this.#e(t.text));return e?.protocol==="https:"?`[${i}](${this.#n(e.href).replace(/[()|\\[\]`'*]/g,r=>`%${r.charCodeAt(0).toString(16)}`)})`:i}#e(t){return d(this.#n(t),w)}};function T(n){return(n.match(/`+/g)??[]).reduce(
(t,e)=>Math.max(t,e.length),0)}function j(n){return b(n.replace(/[&<>"]/g,t=>`&#${t.charCodeAt(0)};`).replaceAll(`
`," "))}function g(n){let t=n.replace(/[\\`*_[\]<>|~&$#!]|^\s*[-+=]|(?<=^\s*\d+)[.)](?=\s|$)/g,e=>`${e.slice(0,-1)}\\${e.slice(-1)}`);return b(t).replace(/^[^\S\n]+/," ").replace(/\n( *)/g,(e,i)=>`<br>${"&nbsp;".repeat(i.length)}`)}function b(n){return n.replace(/@(?!(?<=[a-z\d]@)sha\d+:)(?=\w)|(?<!&)#(?=\d)|:(?=\/\/|[\w+-]+:)|www(?=\.)|\bGH(?=-\d)/gi,"$&&#8288;")}function R(n){return n===""?"":/[`|\n\\]|^\s|\s$/.test(n)?`<code>${g(n)}</code>`:`\`${n}\``}export{B as a,A as b};
