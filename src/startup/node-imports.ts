import { type AnyNode, type Program, parse } from 'acorn'

/** The relative files that a module imports or requires whatever happens. None if it does not parse. */
export function unconditionalImports(source: string): string[] {
  const program = parseAs('module', source) ?? parseAs('script', source)
  const names: string[] = []
  let isReached = true
  for (const statement of program?.body ?? []) {
    if ('source' in statement && typeof statement.source?.value === 'string') names.push(statement.source.value)
    else if (isReached) names.push(...requiredBy(statement))
    isReached &&= !makesRestUncertain(statement, source)
  }
  return [...new Set(names.filter((name) => /^\.\.?(\/|$)/.test(name)))]
}

function parseAs(sourceType: 'module' | 'script', source: string): Program | undefined {
  try {
    return parse(source, { ecmaVersion: 'latest', sourceType, allowReturnOutsideFunction: true })
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error
    return undefined
  }
}

/** Whether it may end the module early, write files, or redirect `require`. */
function makesRestUncertain({ type, start, end }: AnyNode, source: string): boolean {
  if (type === 'FunctionDeclaration' || type === 'ClassDeclaration') return false
  const text = source.slice(start, end)
  if (type === 'IfStatement' && /\breturn\b/.test(text)) return true
  return /\b((writeFile|copyFile|exec|spawn)Sync\(|_resolveFilename)/.test(text)
}

/** It goes only into what is always evaluated, so not into functions, branches or `try`. */
function requiredBy(node: AnyNode | null | undefined): string[] {
  switch (node?.type) {
    case 'VariableDeclaration':
      return node.declarations.flatMap(({ init }) => requiredBy(init))
    case 'ExpressionStatement':
      return requiredBy(node.expression)
    case 'AssignmentExpression':
      return node.operator === '=' ? requiredBy(node.right) : []
    case 'MemberExpression':
      return requiredBy(node.object)
    case 'NewExpression':
    case 'CallExpression': {
      const [first] = node.arguments
      const isRequire = node.callee.type === 'Identifier' && node.callee.name === 'require'
      if (isRequire && first?.type === 'Literal' && typeof first.value === 'string') return [first.value]
      return [node.callee, ...node.arguments].flatMap(requiredBy)
    }
    default:
      return []
  }
}
